package beamidx_test

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/graph/window"
	_ "github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem/s3"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/prism"

	"github.com/dovetail/dovetail/beamidx"
	"github.com/dovetail/dovetail/beamidx/internal/sandbox"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/keyhash"
	"github.com/dovetail/dovetail/shard"
	"github.com/dovetail/dovetail/writer"
)

func TestMain(m *testing.M) {
	register.Function1x2(withLength)
	register.Function1x2(withUpper)
	register.Function1x2(withSquare)
	beam.Init()
	slog.SetDefault(slog.New(slog.DiscardHandler))
	os.Exit(sandbox.Run(m))
}

func withLength(word string) (string, uint64) { return word, uint64(len(word)) }
func withUpper(word string) ([]byte, string)  { return []byte(word), strings.ToUpper(word) }
func withSquare(n uint64) (uint64, uint64)    { return n, n * n }

func must(t *testing.T, errs ...error) {
	t.Helper()
	for _, err := range errs {
		if err != nil {
			t.Fatal(err)
		}
	}
}

func TestEachTypeOfElementGivesTheFolderThatAWriterDoes(t *testing.T) {
	opts := &shard.Options{Options: writer.Options{Hash: writer.HashFull}}
	keyed := &shard.Options{Options: writer.Options{
		Hasher: keyhash.NewKeyed([16]byte{1}), Layout: format.Packed, Metadata: map[string]string{"binary": "\xff"},
	}}
	ash, birch := []byte("ash"), []byte("birch")
	got, want := t.TempDir(), t.TempDir()

	p, s := beam.NewPipelineWithRoot()
	words := beam.Create(s, "ash", "birch")
	write := func(name string, kind format.Kind, opts *shard.Options, inputs ...beam.PCollection) string {
		_, err := beamidx.Write(s, filepath.Join(got, name), kind, 3, opts, inputs...)
		must(t, err)
		return filepath.Join(want, name)
	}
	tombstone := beam.Create(s, shard.Record{Key: []byte("elm"), Deleted: true})
	m, err := shard.Create(write("map", format.Map, keyed, beam.ParDo(s, withUpper, words), tombstone), 3, keyed)
	must(t, err)
	must(t, m.Add(ash, []byte("ASH")), m.Add(birch, []byte("BIRCH")), m.Delete([]byte("elm")), m.Finish(t.Context()))
	n, err := shard.CreateIntMap(write("intmap", format.IntMap, nil, beam.ParDo(s, withSquare, beam.Create(s, uint64(0), uint64(7)))), 3, opts)
	must(t, err)
	must(t, n.Add(0, 0), n.Add(7, 49), n.Finish(t.Context()))
	l, err := shard.CreateLocator(write("locator", format.Locator, nil, beam.ParDo(s, withLength, words)), 3, opts)
	must(t, err)
	must(t, l.AddValue(ash, 3), l.AddValue(birch, 5), l.Finish(t.Context()))
	f, err := shard.CreateFilter(write("filter", format.Filter, nil, words), 3, opts)
	must(t, err)
	must(t, f.Add(ash), f.Add(birch), f.Finish(t.Context()))

	_, err = prism.Execute(t.Context(), p)
	must(t, err)
	for _, name := range []string{"map", "intmap", "locator", "filter"} {
		sandbox.OnDisk(t, filepath.Join(got, name)).MustEqual(t, sandbox.OnDisk(t, filepath.Join(want, name)))
	}
}

func TestWriteRefusesWhatItCannotBuild(t *testing.T) {
	_, s := beam.NewPipelineWithRoot()
	words := beam.Create(s, "ash")
	for _, c := range []struct {
		folder string
		kind   format.Kind
		opts   writer.Options
		input  beam.PCollection
		want   string
	}{
		{"words", format.IntMap, writer.Options{}, words, "KV<uint64, uint64>"},
		{"words", format.Map, writer.Options{Layout: format.Arrival}, words, "with Origin set"},
		{"words", format.Map, writer.Options{Hash: writer.HashLearned}, words, "before any key is seen"},
		{"words", format.Map, writer.Options{}, beam.WindowInto(s, window.NewFixedWindows(1e9), words), "global window"},
		{"", format.Map, writer.Options{}, words, "no name"},
		{"s3://bucket/w*", format.Map, writer.Options{}, words, "pattern"},
	} {
		if _, err := beamidx.Write(s, c.folder, c.kind, 2, &shard.Options{Options: c.opts}, c.input); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want an error with %q", err, c.want)
		}
	}
}

func ExampleWrite() {
	dir, _ := os.MkdirTemp("", "trees")
	defer os.RemoveAll(dir)

	p, s := beam.NewPipelineWithRoot()
	pairs := beam.ParDo(s, withUpper, beam.Create(s, "ash", "birch", "cedar"))
	if _, err := beamidx.Write(s, dir, format.Map, 4, nil, pairs); err != nil {
		panic(err)
	}
	if _, err := prism.Execute(context.Background(), p); err != nil {
		panic(err)
	}

	trees, err := shard.Open(dir, nil)
	if err != nil {
		panic(err)
	}
	defer trees.Close()
	value, _, _ := trees.Get([]byte("birch"))
	fmt.Printf("%s\n", value)
	// Output: BIRCH
}

package beamidx

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/dovetail/dovetail/beamidx/internal/sandbox"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/shard"
)

// Prism never tries a task again, so these tests play an engine that does.

const testShards = 3

// engine holds what the first steps of a build have made.
type engine struct {
	t           *testing.T
	job, census []byte
	chunks      [testShards][][]byte
}

func over(elements [][]byte) iterator {
	return func(next *[]byte) bool {
		if len(elements) == 0 {
			return false
		}
		*next, elements = elements[0], elements[1:]
		return true
	}
}

func (e *engine) must(err error) {
	e.t.Helper()
	if err != nil {
		e.t.Error(err)
	}
}

// split runs the steps before the shards are built. With failing set, each bundle first fails halfway.
func split(t *testing.T, folder string, records int, failing bool) *engine {
	e := &engine{t: t}
	var err error
	e.job, err = encode(job{Folder: folder, Kind: format.Map, Shards: testShards})
	e.must(err)
	fn := splitFn{Job: e.job}
	e.must(fn.Setup())
	feed := func(from, to int, chunk, tally emitter) {
		fn.StartBundle(t.Context(), chunk, tally)
		for i := from; i < to; i++ {
			e.must(fn.ProcessElement(shard.Record{Key: fmt.Append(nil, "key ", i), Value: fmt.Append(nil, i)}, nil, nil))
		}
	}
	var tallies [][]byte
	const bundle = 500
	for from := 0; from < records; from += bundle {
		if lost := func(int, []byte) {}; failing {
			feed(from, from+bundle/2, lost, lost)
		}
		feed(from, from+bundle, func(n int, b []byte) { e.chunks[n] = append(e.chunks[n], b) }, func(_ int, b []byte) { tallies = append(tallies, b) })
		e.must(fn.FinishBundle(nil, nil))
	}
	e.census, err = (&censusFn{e.job}).ProcessElement(t.Context(), 0, over(tallies))
	e.must(err)
	return e
}

func (e *engine) build(ctx context.Context, n int, chunks iterator) error {
	_, _, err := (&shardFn{e.job}).ProcessElement(ctx, n, chunks, e.census)
	return err
}

func (e *engine) publish() error {
	_, err := (&publishFn{e.job}).ProcessElement(e.t.Context(), 0, over(nil), e.census)
	return err
}

func (e *engine) finish() {
	for n, chunks := range e.chunks {
		e.must(e.build(e.t.Context(), n, over(chunks)))
	}
	e.must(e.publish())
}

// failHalfway runs a shard's task twice: once its input ends early, and once it is cancelled.
func (e *engine) failHalfway(n int) {
	half := e.chunks[n][:len(e.chunks[n])/2]
	if e.build(e.t.Context(), n, over(half)) == nil {
		e.t.Errorf("shard %d was built from half of its records", n)
	}
	ctx, cancel := context.WithCancel(e.t.Context())
	defer cancel()
	all := over(e.chunks[n])
	if e.build(ctx, n, func(b *[]byte) bool { cancel(); return all(b) }) == nil {
		e.t.Errorf("shard %d was built though it was cancelled", n)
	}
}

func TestTasksThatFailOrRunTwiceChangeNothing(t *testing.T) {
	clean := t.TempDir()
	split(t, clean, 3000, false).finish()
	store, dir := sandbox.Bucket(t), filepath.Join(t.TempDir(), "words")
	for folder, contents := range map[string]func() sandbox.Files{
		dir:                 func() sandbox.Files { return sandbox.OnDisk(t, dir) },
		"s3://bucket/words": func() sandbox.Files { return sandbox.InBucket(t, store, "words") },
	} {
		split(t, folder, 1000, false).finish()
		old := contents()

		e := split(t, folder, 3000, true)
		for n, chunks := range e.chunks {
			if e.publish() == nil {
				t.Fatalf("%s was published with no shard %d", folder, n)
			}
			e.failHalfway(n)
			reversed := slices.Clone(chunks)
			slices.Reverse(reversed)
			var twins sync.WaitGroup
			twins.Go(func() { e.must(e.build(t.Context(), n, over(chunks))) })
			twins.Go(func() { e.must(e.build(t.Context(), n, over(reversed))) })
			twins.Wait()
			e.failHalfway(n)
		}
		now := contents()
		for name, data := range old {
			if !slices.Equal(now[name], data) {
				t.Errorf("%s: %s changed before the new build was published", folder, name)
			}
		}
		e.must(e.publish())
		e.must(e.publish())
		e.must(e.build(t.Context(), 0, over(e.chunks[0]))) // a straggler
		contents().MustEqual(t, sandbox.OnDisk(t, clean))
	}
}

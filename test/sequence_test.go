package test

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/shard"
	"github.com/dovetail/dovetail/test/harness"
	"github.com/dovetail/dovetail/writer"
)

var sequences = flag.Int("sequences", 0, "how many seeds TestSequences tries, in place of its few")

// TestSequences does what a program might, in random order, and compares each answer with a Go map.
// To run it for longer, and then to repeat a seed that failed:
//
//	go test ./test -run Sequences -sequences 10000
//	go test ./test -run 'Sequences/^1234$' -sequences 10000
func TestSequences(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows neither replaces nor truncates a file that is open")
	}
	seeds := scale(30, 4)
	if *sequences > 0 {
		seeds = *sequences
	}
	for seed := range uint64(seeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, seed)
			steps := []func(){
				w.build, w.build, w.merge, w.buildFolder, w.open, w.open, w.open, w.stackInMemory, w.swap, w.snapshot, w.harm, w.close,
				w.read, w.read, w.read, w.read, w.scan, w.scan, w.walk, w.walk, w.walk, w.walk,
			}
			w.build()
			for range 150 {
				oneOf(w.dice, steps...)()
			}
		})
	}
}

// segment is a file as it was built. It outlives its path, as an open file does.
type segment struct {
	name, path string
	model      model
	options    writer.Options
	records    []harness.Record // in the order added, if the layout keeps that
	harmed     bool             // it has been cut or overwritten
}

// world is the state of one sequence.
type world struct {
	*dice
	t       *testing.T
	dir     string
	history []string
	files   []*segment // those that are sound and have a path
	views   []*view
	cache   *reader.Cache
	stack   *mmapidx.Stack
	inStack []*segment
}

func newWorld(t *testing.T, seed uint64) *world {
	w := &world{dice: newDice(seed), t: t, dir: t.TempDir(), cache: reader.NewCache(64 << 10)}
	var err error
	w.stack, err = mmapidx.NewStack()
	must(t, err)
	t.Cleanup(func() {
		for _, v := range w.views {
			must(t, v.close())
		}
		must(t, w.stack.Close())
		if t.Failed() {
			t.Log("the steps were:\n" + strings.Join(w.history, "\n"))
		}
	})
	return w
}

// did notes a step, and returns a name for what it made.
func (w *world) did(text string, args ...any) (name string) {
	name = fmt.Sprint("#", len(w.history))
	w.history = append(w.history, name+" "+fmt.Sprintf(text, args...))
	return name
}

func (s *segment) String() string { return s.name }

func (w *world) options() writer.Options {
	return writer.Options{
		// Most are ordered, or few stacks could be scanned.
		Layout:      oneOf(w.dice, slices.Concat(harness.Layouts, slices.Repeat(harness.OrderedLayouts, 3))...),
		Compression: oneOf(w.dice, append(slices.Clone(harness.Compressions), format.Uncompressed, format.Uncompressed)...),
		Hasher:      oneOf(w.dice, nil, nil, harness.Narrow, harness.Keyed),
		MemoryLimit: oneOf[int64](w.dice, 0, 1),
		Workers:     1 + w.IntN(3),
		NoSync:      true,
	}
}

func (w *world) recipe() harness.Recipe {
	r := harness.Recipe{Options: w.options()}
	if w.oneIn(3) {
		r.Options.OnDuplicate = oneOf(w.dice, writer.KeepAll, writer.KeepAll, writer.KeepFirst, writer.KeepLast)
	}
	r.Records = w.records(r.Options.OnDuplicate != writer.Reject)
	return r
}

func (w *world) newPath() string { return filepath.Join(w.dir, fmt.Sprint(len(w.history))) }

// outputPath returns a new path, or that of a file which may be open.
func (w *world) outputPath() string {
	if len(w.files) > 0 && w.oneIn(4) {
		return oneOf(w.dice, w.files...).path
	}
	return w.newPath()
}

// made notes a file that has been written with the given records.
func (w *world) made(how, path string, o writer.Options, records []harness.Record) *segment {
	name := w.did("%s %s: %d records, %v, %v", how, filepath.Base(path), len(records), o.Layout, o.Compression)
	w.forget(path)
	return &segment{name: name, path: path, model: modelOf(records), options: o, records: records}
}

func (w *world) forget(path string) {
	w.files = slices.DeleteFunc(w.files, func(s *segment) bool { return s.path == path })
}

func (w *world) add(s *segment) { w.files = append(w.files, s) }

func (w *world) build() {
	r, path := w.recipe(), w.outputPath()
	kept, _ := r.Kept()
	w.add(w.made("build", path, r.Options, kept))
	must(w.t, r.Publish(w.t.Context(), path, slices.Values(r.Records)))
}

// some returns from one to six of the choices, with repeats.
func some[T any](d *dice, choices []T) (chosen []T) {
	for range 1 + d.IntN(6) {
		chosen = append(chosen, oneOf(d, choices...))
	}
	return chosen
}

func (w *world) merge() {
	inputs := some(w.dice, w.files)
	opts := &writer.MergeOptions{Options: w.options(), DropDeleted: w.oneIn(3)}
	opts.OnDuplicate = oneOf(w.dice, writer.Reject, writer.Reject, writer.KeepAll)
	if allOrdered(inputs) && w.oneIn(3) {
		opts.From, opts.To = w.bound(), w.bound()
	}
	if opts.To != nil && bytes.Compare(opts.From, opts.To) > 0 {
		opts.From, opts.To = opts.To, opts.From
	}
	var paths []string
	for _, in := range inputs {
		paths = append(paths, in.path)
	}
	if w.oneIn(4) {
		w.mergeSplit(inputs, paths, opts)
		return
	}
	path := w.outputPath()
	w.add(w.made(fmt.Sprint("merge ", inputs, " into"), path, opts.Options, merged(inputs, opts).records()))
	must(w.t, writer.Merge(w.t.Context(), path, paths, opts))
}

// mergeSplit merges into several files, and reads them as one level of a stack.
func (w *world) mergeSplit(inputs []*segment, paths []string, opts *writer.MergeOptions) {
	opts.Layout = oneOf(w.dice, harness.OrderedLayouts...)
	records, target := merged(inputs, opts).records(), 4000
	for _, r := range records {
		target = max(target, 4*(len(r.Key)+len(r.Value))+4000)
	}
	whole := w.made(fmt.Sprint("merge ", inputs, " into pieces of"), w.newPath(), opts.Options, records)
	pathOf := func(n int) string { return fmt.Sprint(whole.path, "-", n) }
	paths, err := writer.MergeSplit(w.t.Context(), pathOf, int64(target), paths, opts)
	must(w.t, err)
	var pieces []*reader.Map
	for _, path := range paths {
		m, err := reader.New(readFile(w.t, path), nil)
		must(w.t, err)
		pieces = append(pieces, m)
	}
	w.views = append(w.views, stackView(whole.name, reader.NewStack(pieces...), []*segment{whole}, nil))
}

func (w *world) fileOptions() *mmapidx.Options {
	return oneOf(w.dice,
		&mmapidx.Options{}, &mmapidx.Options{Advice: mmapidx.AdviseRandom}, &mmapidx.Options{Preload: true},
		&mmapidx.Options{Pread: true, CacheSize: 16 << 10}, &mmapidx.Options{Pread: true, Cache: w.cache})
}

// buildFolder builds shards, and opens them.
func (w *world) buildFolder() {
	r, dir := w.recipe(), w.newPath()
	kept, _ := r.Kept()
	s := w.made("build the folder", dir, r.Options, kept)
	if !s.options.Layout.Ordered() {
		s.options.Layout = format.Inline // shards are listed one after another, in no order that a model knows
	}
	must(w.t, r.PublishFolder(w.t.Context(), dir, 1+w.IntN(3), shard.Options{}))
	ix, err := shard.Open(dir, w.fileOptions())
	must(w.t, err)
	w.views = append(w.views, fileView(s.name, ix, s, ix.Close))
}

func (w *world) open() {
	s := oneOf(w.dice, w.files...)
	var v *view
	switch w.IntN(4) {
	case 0:
		m, err := reader.New(readFile(w.t, s.path), nil)
		must(w.t, err)
		copied := *s // harm to the file does not reach these bytes
		v = fileView(w.did("open %v in memory", s), m, &copied, nil)
	case 1:
		f, err := os.Open(s.path)
		must(w.t, err)
		w.t.Cleanup(func() { f.Close() })
		stat, err := f.Stat()
		must(w.t, err)
		m, err := reader.NewAt(f, stat.Size(), oneOf(w.dice, nil, &reader.Options{CacheSize: 1}, &reader.Options{Cache: w.cache, PreloadIndex: true}))
		must(w.t, err)
		v = fileView(w.did("open %v as a ReaderAt", s), m, s, nil)
	default:
		opts := w.fileOptions()
		ix, err := mmapidx.Open(s.path, opts)
		must(w.t, err)
		v = fileView(w.did("open %v with %+v", s, *opts), ix, s, ix.Close)
	}
	w.views = append(w.views, v)
}

// someOpen returns a few of the open files that are a T, and what they hold.
func someOpen[T harness.Table](w *world) (tables []T, segments []*segment) {
	open := slices.DeleteFunc(slices.Clone(w.views), func(v *view) bool {
		_, ok := v.table.(T)
		return !ok || v.closed
	})
	if len(open) == 0 {
		return nil, nil
	}
	for _, v := range some(w.dice, open) {
		tables, segments = append(tables, v.table.(T)), append(segments, v.segments...)
	}
	return tables, segments
}

func (w *world) stackInMemory() {
	tables, segments := someOpen[*reader.Map](w)
	w.views = append(w.views, stackView(w.did("stack %v", segments), reader.NewStack(tables...), segments, nil))
}

func (w *world) swap() {
	tables, segments := someOpen[*mmapidx.Index](w)
	w.did("swap in %v", segments)
	// A swap reads each segment's first and last key. One that fails must change nothing.
	if err := w.stack.Swap(tables...); !errors.Is(err, format.ErrCorrupt) || !anyHarmed(segments) {
		must(w.t, err)
		w.inStack = segments
	}
}

func (w *world) snapshot() {
	s, err := w.stack.Snapshot()
	must(w.t, err)
	w.views = append(w.views, stackView(w.did("take a snapshot of %v", w.inStack), s, w.inStack, func() error { s.Release(); return nil }))
}

// harm cuts a file, or writes another over it in place, as cp does.
func (w *world) harm() {
	if len(w.files) < 2 {
		return
	}
	s := oneOf(w.dice, w.files...)
	s.harmed = true
	if w.oneIn(2) {
		size := w.IntN(len(readFile(w.t, s.path)))
		w.did("cut %v to %d bytes", s, size)
		w.forget(s.path)
		must(w.t, os.Truncate(s.path, int64(size)))
		if _, err := mmapidx.Open(s.path, w.fileOptions()); !errors.Is(err, format.ErrCorrupt) {
			w.t.Fatalf("opening it gives %v", err)
		}
		return
	}
	// The likeliest file to be taken for the old one has its shape, and other values.
	r := harness.Recipe{Options: s.options, Records: slices.Clone(s.records)}
	r.Options.OnDuplicate = writer.KeepAll
	for i, record := range r.Records {
		r.Records[i].Value = bytes.Clone(record.Value)
		slices.Reverse(r.Records[i].Value)
	}
	if w.oneIn(2) {
		r = w.recipe()
	}
	data, err := r.Bytes(w.t.Context())
	must(w.t, err)
	kept, _ := r.Kept()
	w.add(w.made(fmt.Sprint("overwrite ", s, " at"), s.path, r.Options, kept))
	must(w.t, os.WriteFile(s.path, data, 0o666))
}

func (w *world) close() {
	if v := w.view(); v != nil {
		w.did("close %s", v.name)
		must(w.t, v.close())
	}
}

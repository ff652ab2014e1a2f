package test

import (
	"errors"
	"fmt"
	"slices"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/test/harness"
)

// view is anything that a sequence can read: a file, a folder, a stack or a snapshot.
type view struct {
	name     string
	table    harness.Table
	segments []*segment
	model    model
	want     *harness.Contents
	release  func() error // nil if it cannot be closed
	closed   bool

	// The cursor lasts from one step to another, whatever happens between them.
	cursor harness.Cursor
	at     int // among want.Records; -1 and their number are off the ends
	moved  bool
}

func fileView(name string, table harness.Table, s *segment, release func() error) *view {
	want := harness.Model(format.Map, s.options.Layout, append([]harness.Record{}, s.records...), 1)
	return &view{name: name, table: table, segments: []*segment{s}, model: s.model, want: want, release: release}
}

func stackView(name string, table harness.Table, oldestFirst []*segment, release func() error) *view {
	m := stacked(oldestFirst)
	want := &harness.Contents{Layout: format.Sorted, Records: m.records()}
	if !allOrdered(oldestFirst) {
		want = &harness.Contents{Layout: format.Inline} // it cannot be scanned at all
	}
	return &view{name: name, table: table, segments: oldestFirst, model: m, want: want, release: release}
}

func allOrdered(segments []*segment) bool {
	return !slices.ContainsFunc(segments, func(s *segment) bool { return !s.options.Layout.Ordered() })
}

func anyHarmed(segments []*segment) bool {
	return slices.ContainsFunc(segments, func(s *segment) bool { return s.harmed })
}

func (v *view) close() error {
	if v.release == nil || v.closed {
		return nil
	}
	v.closed = true
	return v.release()
}

// allowed returns the errors that may take the place of a right answer.
func (v *view) allowed() (errs []error) {
	if v.closed {
		errs = append(errs, mmapidx.ErrClosed)
	}
	if anyHarmed(v.segments) {
		errs = append(errs, format.ErrCorrupt)
	}
	return errs
}

// view returns one of the latest views, or nil.
func (w *world) view() *view {
	if len(w.views) == 0 {
		return nil
	}
	return oneOf(w.dice, w.views[max(0, len(w.views)-8):]...)
}

func (w *world) judge(v *view, o harness.Outcome) {
	w.t.Helper()
	must(w.t, o.ErrBesides(v.allowed()...), v.name, fmt.Sprint("may give ", v.allowed()))
	if v.closed && o.Right > 0 {
		w.t.Fatalf("%s answers %d calls after it was closed", v.name, o.Right)
	}
}

// read asks for a few keys in every way: lookups, batches, short scans, seeks and floors.
func (w *world) read() {
	v := w.view()
	if v == nil {
		return
	}
	w.did("read %s", v.name)
	v.want.Lookups = nil
	for range 1 + w.IntN(12) {
		v.want.Lookups = append(v.want.Lookups, v.model.lookup(w.probe()))
	}
	w.judge(v, v.want.CheckTable(v.table, w.IntN(100)))
	if ix, ok := v.table.(harness.Index); ok && w.oneIn(4) {
		if err := ix.Verify(w.t.Context()); err != nil {
			w.judge(v, harness.Outcome{Errors: []error{err}})
		}
	}
}

func (w *world) scan() {
	v := w.view()
	if v == nil {
		return
	}
	bounds := reader.Bounds{From: w.bound(), To: w.bound(), Deleted: w.oneIn(2)}
	if prefix := w.probe(); w.oneIn(3) {
		bounds.Prefix = prefix[:min(len(prefix), 1+w.IntN(10))]
	}
	w.did("scan %s", v.name)
	if v.want.Layout.Ordered() {
		w.judge(v, v.want.CheckScan(v.table, bounds))
		return
	}
	bounds.From = []byte("a")
	got := errors.New("no error")
	for _, got = range v.table.Scan(bounds) {
		break
	}
	if got == nil {
		w.t.Fatal("a range is read from a layout that has no order")
	}
	must(w.t, harness.Outcome{Errors: []error{got}}.ErrBesides(append(v.allowed(), reader.ErrUnordered)...))
}

// walk moves a view's cursor on from where it was.
func (w *world) walk() {
	v := w.view()
	if v == nil || !v.want.Layout.Ordered() {
		return
	}
	w.did("walk %s", v.name)
	if v.cursor == nil {
		cursor, err := harness.CursorOf(v.table)
		if err != nil {
			w.judge(v, harness.Outcome{Errors: []error{err}})
			return
		} else if cursor == nil {
			return
		}
		v.cursor, v.moved = cursor, false
	}
	for range 1 + w.IntN(10) {
		move := w.move(v)
		for range 1 + w.skewed(200) {
			ok := move()
			if err := v.cursor.Err(); err != nil && !ok {
				w.judge(v, harness.Outcome{Errors: []error{err}})
				v.cursor = nil
				return
			}
			records := v.want.Records
			if v.closed || ok != (v.at >= 0 && v.at < len(records)) || ok && !records[v.at].Is(v.cursor.Record()) {
				w.t.Fatalf("the cursor gives %v and %.40x, and should be at record %d of %d", ok, v.cursor.Record().Key, v.at, len(records))
			}
		}
	}
}

// move returns a function that moves a view's cursor and the model's position alike.
func (w *world) move(v *view) func() bool {
	n := len(v.want.Records)
	to := func(at int, ok bool) bool {
		v.at, v.moved = at, true
		return ok
	}
	next := func() bool {
		if !v.moved {
			v.at = -1
		}
		return to(min(v.at+1, n), v.cursor.Next())
	}
	prev := func() bool {
		if !v.moved {
			v.at = n
		}
		return to(max(v.at-1, -1), v.cursor.Prev())
	}
	seek := func() bool {
		key := w.probe()
		return to(v.want.Find(key), v.cursor.Seek(key))
	}
	first := func() bool { return to(0, v.cursor.First()) }
	last := func() bool { return to(n-1, v.cursor.Last()) }
	mixed := func() bool { return oneOf(w.dice, next, next, next, prev, prev, prev, seek, seek, first, last)() }
	return oneOf(w.dice, next, prev, mixed)
}

package writer

import (
	"context"
	"io"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/keyhash"
)

// Writer builds a map, from byte strings to byte strings.
type Writer struct {
	build
	lengths lengths
	bytes   uint64 // of all keys and values
}

// Create starts a map that Finish will put at path. Until then, the path is left as it is.
func Create(path string, opts *Options) (*Writer, error) { return newWriter(target{path: path}, opts) }

// New starts a map that Finish will write to out, from front to back and perhaps from another
// goroutine. If Finish fails, out may have been given a part of a file, which no reader opens.
// Once the last write has begun, cancelling the build has no effect.
func New(out io.Writer, opts *Options) (*Writer, error) { return newWriter(target{out: out}, opts) }

func newWriter(to target, opts *Options) (*Writer, error) {
	w := &Writer{lengths: noLengths}
	if err := w.start(to, format.Map, opts); err != nil {
		return nil, err
	}
	return w, nil
}

// Add adds a key with its value. Either may be empty, and the caller may reuse both slices.
// Duplicates come to light in Finish.
func (w *Writer) Add(key, value []byte) error { return w.addRecord(key, value, false) }

// Delete adds a tombstone: a record that hides the key in the older segments of a stack or a merge.
func (w *Writer) Delete(key []byte) error { return w.addRecord(key, nil, true) }

func (w *Writer) addRecord(key, value []byte, deleted bool) error {
	if err := w.enter(); err != nil {
		return err
	}
	defer w.leave()
	return w.fail(w.storeRecord(key, value, deleted))
}

func (w *Writer) storeRecord(key, value []byte, deleted bool) error {
	w.lengths.note(len(key), len(value), deleted)
	w.bytes += uint64(len(key) + len(value))
	return w.store(key, value, deleted)
}

// Finish writes the file, and releases all that the writer holds, whether or not it succeeds.
func (w *Writer) Finish(ctx context.Context) error { return w.finish(ctx, w.write) }

func (w *Writer) write() (_ []byte, _ *keyhash.Hasher, err error) {
	m := mapBuild{build: &w.build, lengths: w.lengths, records: w.recordsOf(w.added, 0)}
	if m.hasher, err = w.chooseHasher(keyhash.ForTable(w.added.Len()), m.records); err != nil {
		return nil, nil, err
	}
	if err := m.prepare(); err != nil {
		return nil, nil, err
	}
	return m.write()
}

package writer

import (
	"cmp"
	"fmt"
	"os"
	"slices"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/reader"
)

const (
	// minInputCache is enough for the pages of checksums that a cursor needs.
	minInputCache = 64 << 10
	// What reading an input takes besides its records: the cache and a cursor's read-ahead, and
	// for compressed values a dictionary and a decoder.
	inputMemory, decoderMemory = 512 << 10, 512 << 10
	// alwaysHeld inputs are held whatever they take: the limit allows a few copies of a record.
	alwaysHeld = 2
)

// input is a file being merged. It is read with system calls and not mapped, so that its pages
// do not count as the process's memory.
type input struct {
	file      *os.File
	container *container.File
	info      reader.Info

	bytesMap *reader.Map // one of these two is set
	intMap   *reader.IntMap
	params   container.MapParams // of a map
}

func openInput(path string, cacheSize int64) (_ *input, err error) {
	in := new(input)
	if in.file, err = os.Open(path); err != nil {
		return nil, err
	}
	if err := in.load(&reader.Options{CacheSize: cacheSize}); err != nil {
		in.close()
		return nil, in.blame(err)
	}
	return in, nil
}

func (in *input) load(opts *reader.Options) error {
	stat, err := in.file.Stat()
	if err != nil {
		return err
	}
	if in.container, err = container.OpenAt(in.file, stat.Size(), 0, false); err != nil {
		return err
	}
	switch kind := in.container.Kind; kind {
	case format.Map:
		if in.bytesMap, err = reader.NewAt(in.file, stat.Size(), opts); err != nil {
			return err
		}
		in.info = in.bytesMap.Info()
		return container.DecodeParams(in.container, &in.params)
	case format.IntMap:
		if in.intMap, err = reader.NewIntMapAt(in.file, stat.Size(), opts); err == nil {
			in.info = in.intMap.Info()
		}
		return err
	default:
		return fmt.Errorf("%w: a %v stores no keys, so it cannot be merged: build it again from the keys", format.ErrKind, kind)
	}
}

func (in *input) close() { _ = in.file.Close() } // it was only read

// blame names the file in an error, if there is one.
func (in *input) blame(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", in.file.Name(), err)
}

// openNth opens an input, counted from the oldest, that shares the caches' memory with so many.
func (m *merger) openNth(i, sharers int) (*input, error) {
	in, err := openInput(m.paths[i], max(m.b.opts.MemoryLimit/16/int64(sharers), minInputCache))
	if err == nil && in.info.Kind != m.kind {
		in.close()
		return nil, fmt.Errorf("%w: cannot merge files of different kinds: %s is of kind %v, and %s of kind %v",
			format.ErrKind, m.paths[0], m.kind, m.paths[i], in.info.Kind)
	}
	return in, err
}

// visit has an input open for just as long as read takes.
func (m *merger) visit(i int, read func(*input) error) error {
	in, err := m.openNth(i, 1)
	if err != nil {
		return err
	}
	defer in.close()
	return read(in)
}

// open gets the maps ready to be merged, in the storage of a build. It holds the oldest, which tend
// to be the largest, for as long as they are in key order and the limits allow. It copies the rest,
// one at a time, into a log, which sorts any amount in fixed memory and with one open file.
func (m *merger) open(b *build) error {
	m.b = b
	if err := m.hold(); err != nil {
		return err
	}
	if len(m.held) < len(m.paths) {
		m.copied = b.newLog(extsort.ByKey)
	}
	// The log keeps equal keys in the order added, and a merge wants the newest first.
	for i := len(m.paths) - 1; i >= len(m.held); i-- {
		if err := m.visit(i, func(in *input) error { return m.copy(i, in) }); err != nil {
			return err
		}
	}
	for _, in := range slices.Backward(m.held) {
		if err := m.account(in, false); err != nil {
			return err
		}
	}
	return nil
}

func (m *merger) hold() error {
	// Most of the process's files are left to its other work, and to the build's spills.
	most := min(len(m.paths), openFileLimit()/4)
	memory := uint64(max(m.b.opts.MemoryLimit/4, 8*inputMemory))
	for i := range most {
		in, err := m.openNth(i, most)
		if err != nil {
			return err
		}
		need := uint64(inputMemory)
		if in.info.Layout.Ordered() && i >= alwaysHeld {
			need, err = m.memoryToHold(in)
		}
		if err != nil || !in.info.Layout.Ordered() || need > memory {
			in.close()
			return err
		}
		m.held, memory = append(m.held, in), memory-need
	}
	return nil
}

// memoryToHold returns about the most that a cursor over an input takes.
func (m *merger) memoryToHold(in *input) (uint64, error) {
	stored := inputMemory + in.params.MaxKey + in.params.MaxValue
	if in.info.Compression == format.Uncompressed {
		return stored, nil
	}
	// A file does not say how large its largest value is once decoded.
	largest := in.info.ValueBytes
	if largest <= inputMemory {
		return stored + decoderMemory + largest, nil
	}
	largest = 0
	err := m.scan(in, "measuring", func(r reader.Record) error {
		largest = max(largest, uint64(len(r.Value)))
		return nil
	})
	return stored + decoderMemory + largest, err
}

// copy adds the records of an input to the log, with the input's number as their origin.
func (m *merger) copy(i int, in *input) error {
	if err := m.account(in, false); err != nil {
		return err
	}
	return m.scan(in, "sorting", func(r reader.Record) error {
		return m.copied.Add(&extsort.Record{Key: r.Key, Value: r.Value, Origin: uint64(i), Deleted: r.Deleted})
	})
}

// scan passes to yield an input's records within the merge's range.
func (m *merger) scan(in *input, stage string, yield func(reader.Record) error) error {
	meter := m.b.meter(stage, in.info.Records)
	for r, err := range in.bytesMap.Scan(reader.Bounds{From: m.opts.From, To: m.opts.To, Deleted: true}) {
		if err != nil {
			return in.blame(err)
		}
		if err := cmp.Or(yield(r), meter.tick(1, len(r.Key)+len(r.Value))); err != nil {
			return err
		}
	}
	return nil
}

// account notes what the output needs to know of an input, and checks the pages that reading its
// records will not. Newest is as for inheritMetadata.
func (m *merger) account(in *input, newest bool) error {
	if p := &in.params; p.Records > 0 {
		m.total += p.Records
		m.bounds.note(int(p.MinKey), int(p.MinValue), false)
		m.bounds.note(int(p.MaxKey), int(p.MaxValue), p.Flagged == 1 && !m.opts.DropDeleted)
	}
	m.anyEncoded = m.anyEncoded || in.info.Compression != format.Uncompressed
	m.anyLearned = m.anyLearned || in.info.Hasher != nil && in.info.Hasher.Learned()
	if err := cmp.Or(m.b.interrupted(), m.inheritMetadata(in, newest)); err != nil || m.opts.ranged() {
		return err
	}
	records := container.Records
	if m.kind == format.IntMap {
		records = container.Subtables
	}
	return in.blame(in.container.Verify(m.b.ctx, in.container.Section(records), func(uint64) {}))
}

// close lets go of the inputs.
func (m *merger) close() {
	for _, in := range m.held {
		in.close()
	}
	if m.copied != nil {
		m.copied.Close()
	}
	m.held, m.copied = nil, nil
}

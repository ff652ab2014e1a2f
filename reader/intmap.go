package reader

import (
	"cmp"
	"context"
	"io"
	"iter"
	"math/bits"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/bitpack"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/kernel"
	"github.com/dovetail/dovetail/internal/raw"
	"github.com/dovetail/dovetail/internal/subtable"
)

// IntMap reads an intmap, from uint64 to uint64. Its answers are exact.
type IntMap struct {
	file
	shape                              subtable.Shape
	directoryAt, subtablesAt, valuesAt uint64
	rankBits, rankMask                 uint64
	valueBits, valueMask               uint64
}

// IntRecord is a key of an intmap with its value.
type IntRecord struct{ Key, Value uint64 }

// NewIntMap is [New] for an intmap.
func NewIntMap(data []byte, opts *Options) (*IntMap, error) {
	return open[IntMap](source{data: data}, format.IntMap, opts)
}

// NewIntMapAt is [NewAt] for an intmap.
func NewIntMapAt(r io.ReaderAt, size int64, opts *Options) (*IntMap, error) {
	return open[IntMap](source{r: r, size: size}, format.IntMap, opts)
}

func (m *IntMap) load() error {
	var p container.IntMapParams
	if err := container.DecodeParams(m.f, &p); err != nil {
		return err
	}
	var ok bool
	m.shape, ok = subtable.NewShape(p.Base, p.KeyBits, p.LowBits, p.Seed)
	if !ok || p.ValueBits > 64 || max(p.Keys, m.shape.Subtables()) > format.MaxKeys {
		return m.badParams("a count or a width is out of range")
	}
	m.info.Keys, m.info.KeyBits, m.info.ValueBits = p.Keys, int(p.KeyBits), int(p.ValueBits)
	m.rankBits, m.valueBits = uint64(bits.Len64(p.Keys)), p.ValueBits
	m.rankMask, m.valueMask = bitpack.Mask(m.rankBits), bitpack.Mask(m.valueBits)
	var errs [3]error
	m.directoryAt, errs[0] = m.expect(container.Directory, bitpack.Bytes((m.shape.Subtables()+1)*m.rankBits))
	m.subtablesAt, errs[1] = m.expect(container.Subtables, bitpack.Bytes(m.shape.Start(m.shape.Subtables(), p.Keys)))
	m.valuesAt, errs[2] = m.expect(container.Values, bitpack.Bytes(p.Keys*p.ValueBits))
	return cmp.Or(errs[:]...)
}

func (m *IntMap) describeTo(k *kernel.File) bool {
	s := &m.shape
	k.Base, k.KeyMask, k.LowBits, k.Seed, k.Half = s.Base, bitpack.Mask(s.KeyBits), s.LowBits, s.Seed, s.Half
	k.Stride = s.Start(s.Subtables(), m.info.Keys) << 16 / s.Subtables()
	k.Lanes, k.LaneLows, k.LaneTops = s.Lanes, s.LaneLows, s.LaneTops
	k.Keys, k.RankBits, k.ValueBits, k.Span = m.info.Keys, m.rankBits, m.valueBits, m.span()
	k.DirectoryAt, k.ArrayAt, k.ValuesAt = k.Start.From(m.directoryAt), k.Start.From(m.subtablesAt), k.Start.From(m.valuesAt)
	return max(2*m.rankBits, s.LowBits) <= kernel.MaxField && kernel.FastDeposit()
}

// span is the distance from a usual subtable's first byte to the last that is worth prefetching.
func (m *IntMap) span() uint64 {
	return min(m.shape.Start(1, m.info.Keys/m.shape.Subtables())/8, cacheLine)
}

// Get returns the value of key.
func (m *IntMap) Get(key uint64) (value uint64, ok bool, err error) {
	if value, answer := kernel.FindInt(m.kernel, key); answer != kernel.Unsure {
		return value, answer >= 0, nil
	}
	x, ok := m.shape.Scramble(key)
	if !ok {
		return 0, false, nil
	}
	if !m.f.Ready() {
		return m.getSlowly(x)
	}
	mem, t := m.f.Mem, m.shape.Subtable(x)
	bit := 8*m.directoryAt + t*m.rankBits
	rank, end := bitpack.Word(mem, bit)&m.rankMask, bitpack.Word(mem, bit+m.rankBits)&m.rankMask
	if !m.validRanks(rank, end) {
		return m.getSlowly(x)
	}
	index, ok := m.shape.Find(mem, 8*m.subtablesAt+m.shape.Start(t, rank), end-rank, x)
	if m.valueBits != 0 && ok {
		value = bitpack.Get(mem, 8*m.valuesAt+(rank+index)*m.valueBits, m.valueMask)
	}
	return value, ok, nil
}

func (m *IntMap) validRanks(rank, end uint64) bool {
	return end <= m.info.Keys && end-rank <= subtable.MaxSubtable && rank <= end
}

// checkedSubtable is a subtable whose bytes have been checked.
type checkedSubtable struct {
	mem         raw.Mem
	start       uint64 // a bit offset in mem
	rank, count uint64
}

func (m *IntMap) subtable(t uint64) (checkedSubtable, error) {
	rank, err := field(m.f, m.directoryAt, t*m.rankBits, m.rankMask)
	if err != nil {
		return checkedSubtable{}, err
	}
	end, err := field(m.f, m.directoryAt, (t+1)*m.rankBits, m.rankMask)
	if err != nil {
		return checkedSubtable{}, err
	}
	if !m.validRanks(rank, end) {
		return checkedSubtable{}, m.f.Corrupt(container.Directory, t*m.rankBits/8, "a subtable's size is out of range")
	}
	start := m.shape.Start(t, rank)
	b, err := m.f.Bytes(m.subtablesAt+start/8, bitpack.Bytes(m.shape.Start(t+1, end))-start/8+subtable.Reach)
	return checkedSubtable{raw.Of(b), start % 8, rank, end - rank}, err
}

func (m *IntMap) getSlowly(x uint64) (value uint64, ok bool, err error) {
	s, err := m.subtable(m.shape.Subtable(x))
	if err != nil {
		return 0, false, err
	}
	index, ok := m.shape.Find(s.mem, s.start, s.count, x)
	if !ok {
		return 0, false, nil
	}
	if value, err = field(m.f, m.valuesAt, (s.rank+index)*m.valueBits, m.valueMask); err != nil {
		return 0, false, err
	}
	return value, true, nil
}

// GetBatch sets values[i] and found[i] to what Get returns for keys[i], overlapping the cache
// misses. Both must be at least as long as keys.
func (m *IntMap) GetBatch(keys, values []uint64, found []bool) (err error) {
	if err := checkBatch(len(keys), len(values), len(found)); err != nil {
		return err
	}
	for i, key := range keys {
		if i%batchLen == 0 && m.f.InMemory() {
			m.prefetch(keys[i:min(i+batchLen, len(keys))])
		}
		if values[i], found[i], err = m.Get(key); err != nil {
			return err
		}
	}
	return nil
}

func (m *IntMap) prefetch(keys []uint64) {
	var places [batchLen]uint64
	for i, key := range keys {
		x, _ := m.shape.Scramble(key)
		t := m.shape.Subtable(x)
		rank := bitpack.Word(m.f.Mem, 8*m.directoryAt+t*m.rankBits) & m.rankMask
		places[i%batchLen] = m.subtablesAt + m.shape.Start(t, rank)/8
	}
	raw.Prefetch(m.f.Mem, places[:len(keys)], m.span())
}

// All returns every record, in no useful order. An error comes last, with the zero IntRecord.
func (m *IntMap) All() iter.Seq2[IntRecord, error] {
	return func(yield func(IntRecord, error) bool) {
		if err := m.walk(func(r IntRecord) bool { return yield(r, nil) }); err != nil {
			yield(IntRecord{}, err)
		}
	}
}

func (m *IntMap) walk(visit func(IntRecord) bool) error {
	var keys []uint64
	var rank uint64
	for t := range m.shape.Subtables() {
		s, err := m.subtable(t)
		if err != nil {
			return err
		}
		var ok bool
		if keys, ok = m.shape.Read(keys[:0], s.mem, s.start, t, s.count); !ok || s.rank != rank {
			return m.f.Corrupt(container.Subtables, m.shape.Start(t, s.rank)/8, "a subtable is malformed")
		}
		for _, x := range keys {
			value, err := field(m.f, m.valuesAt, rank*m.valueBits, m.valueMask)
			if err != nil || !visit(IntRecord{m.shape.Unscramble(x), value}) {
				return err
			}
			rank++
		}
	}
	if rank != m.info.Keys {
		return m.badParams("the subtables do not hold all of the keys")
	}
	return nil
}

// Verify reads the whole file. It checks every checksum, and that every key leads to its value.
// Damage gives a [format.CorruptError].
func (m *IntMap) Verify(ctx context.Context) error {
	return m.verify(ctx, m.info.Keys, func(step func() error) (err error) {
		walkErr := m.walk(func(r IntRecord) bool {
			value, ok, getErr := m.Get(r.Key)
			if err = cmp.Or(getErr, step()); err == nil && (!ok || value != r.Value) {
				err = m.f.Corrupt(container.Subtables, 0, "a key does not lead to its value")
			}
			return err == nil
		})
		return cmp.Or(walkErr, err)
	})
}

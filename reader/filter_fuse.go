package reader

import (
	"cmp"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/bitpack"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/fuse"
	"github.com/dovetail/dovetail/internal/mix"
	"github.com/dovetail/dovetail/internal/raw"
)

// fuseFilter is the encoding of a compact filter.
type fuseFilter struct {
	partsAt, parts uint64
	cellsAt        uint64
	cellBits, mask uint64
	segment        uint64
	// starts is how many cells have two whole segments after their own. The parts are not read on
	// opening, so each lookup checks that its first cell is among these.
	starts uint64
}

func (f *file) loadFuse() (z fuseFilter, err error) {
	var p container.CompactFilterParams
	if err := container.DecodeParams(f.f, &p); err != nil {
		return z, err
	}
	if p.Parts == 0 || p.Parts > format.MaxKeys || p.CellBits == 0 || p.CellBits > fuse.MaxBits ||
		p.Segment == 0 || p.Segment > fuse.MaxSegment || p.Segment&(p.Segment-1) != 0 ||
		p.Cells < 3*p.Segment || p.Cells > format.MaxFileSize || p.Cells%p.Segment != 0 {
		return z, f.badParams("a count or a width is out of range")
	}
	z = fuseFilter{parts: p.Parts, cellBits: p.CellBits, mask: bitpack.Mask(p.CellBits), segment: p.Segment, starts: p.Cells - 2*p.Segment}
	z.partsAt, err = f.expect(container.Fuse, p.Parts*fuse.PartLen+bitpack.Bytes(p.Cells*p.CellBits))
	z.cellsAt = z.partsAt + p.Parts*fuse.PartLen
	return z, cmp.Or(f.describeFilter(p.Keys, p.Rate), err)
}

// partAt returns where in the file the part of a hash is.
func (z *fuseFilter) partAt(h uint64) uint64 { return z.partsAt + mix.Scale(h, z.parts)*fuse.PartLen }

// has answers for a hash in a file whose pages have all passed. It is not sure if the part is damaged.
func (z *fuseFilter) has(mem raw.Mem, h uint64) (found, sure bool) {
	a, b, c := fuse.PartAt(mem, z.partAt(h)).Cells(h, z.segment)
	if a >= z.starts {
		return false, false
	}
	cells := mem.From(z.cellsAt)
	sum := bitpack.Word(cells, a*z.cellBits) ^ bitpack.Word(cells, b*z.cellBits) ^ bitpack.Word(cells, c*z.cellBits)
	return (sum^fuse.Fingerprint(h))&z.mask == 0, true
}

// hasAll is has for at most batchLen hashes. Until the file's pages have all passed, it only asks for
// their cells.
//
// The loop that reads the cells is so short that the processor has the misses of a dozen hashes under
// way at once, which measures faster than prefetching them.
func (z *fuseFilter) hasAll(f *container.File, hashes []uint64, found []bool) (sure bool) {
	ready := f.Ready()
	if !ready || f.Cold() {
		z.fetch(f, hashes)
	}
	if !ready {
		return false
	}
	var room [batchLen][3]uint64
	mem, places, found := f.Mem, room[:len(hashes)], found[:len(hashes)]
	for i, h := range hashes {
		a, b, c := fuse.PartAt(mem, z.partAt(h)).Cells(h, z.segment)
		if a >= z.starts {
			return false
		}
		at := &places[i]
		at[0], at[1], at[2] = a*z.cellBits, b*z.cellBits, c*z.cellBits
	}
	cells, mask := mem.From(z.cellsAt), z.mask
	for i, h := range hashes {
		at := &places[i]
		sum := bitpack.Word(cells, at[0]) ^ bitpack.Word(cells, at[1]) ^ bitpack.Word(cells, at[2])
		found[i] = (sum^fuse.Fingerprint(h))&mask == 0
	}
	return true
}

func (z *fuseFilter) part(f *container.File, at uint64) (fuse.Part, error) {
	b, err := f.Bytes(at, fuse.PartLen)
	if err != nil {
		return fuse.Part{}, err
	}
	return fuse.PartAt(raw.Of(b), 0), nil
}

// cells returns the three cells of a hash, with every read checked.
func (z *fuseFilter) cells(f *container.File, h uint64) (cells [3]uint64, err error) {
	at := z.partAt(h)
	part, err := z.part(f, at)
	if cells[0], cells[1], cells[2] = part.Cells(h, z.segment); err == nil && cells[0] >= z.starts {
		err = f.Corrupt(container.Fuse, at-z.partsAt, "a part lies outside the cells")
	}
	return cells, err
}

// hasSlowly is has with every read checked.
func (z *fuseFilter) hasSlowly(f *container.File, h uint64) (bool, error) {
	cells, err := z.cells(f, h)
	if err != nil {
		return false, err
	}
	sum := fuse.Fingerprint(h) & z.mask
	for _, cell := range cells {
		bits, err := field(f, z.cellsAt, cell*z.cellBits, z.mask)
		if err != nil {
			return false, err
		}
		sum ^= bits
	}
	return sum == 0, nil
}

// fetch asks for all that hasSlowly will read for some hashes, a level at a time.
func (z *fuseFilter) fetch(f *container.File, hashes []uint64) {
	places := make([]uint64, 0, 3*batchLen)
	for _, h := range hashes {
		places = append(places, z.partAt(h))
	}
	askFor(f, places, fuse.PartLen)
	places = places[:0]
	for _, h := range hashes {
		cells, err := z.cells(f, h)
		if err != nil {
			return // hasSlowly will meet it
		}
		for _, cell := range cells {
			places = append(places, z.cellsAt+cell*z.cellBits/8)
		}
	}
	askFor(f, places, 8)
}

// verify checks that the parts tile the cells. Any bits make valid cells.
func (z *fuseFilter) verify(f *container.File, step func() error) error {
	var cells uint64
	for at := z.partsAt; at < z.cellsAt; at += fuse.PartLen {
		part, err := z.part(f, at)
		if err := cmp.Or(err, step()); err != nil {
			return err
		}
		if part.First != cells || part.Starts == 0 || part.Starts%z.segment != 0 || part.Starts > z.starts-min(cells, z.starts) {
			return f.Corrupt(container.Fuse, at-z.partsAt, "a part is not whole segments from where the one before it ends")
		}
		cells += part.Starts + 2*z.segment
	}
	if cells != z.starts+2*z.segment {
		return f.Corrupt(container.Fuse, 0, "the parts do not fill the cells")
	}
	return nil
}

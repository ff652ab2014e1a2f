package writer

import (
	"cmp"
	"io"

	"github.com/dovetail/dovetail/internal/bitpack"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/internal/fuse"
)

// writeFuse writes a compact filter. It returns errUnfit unless that takes less room than rival.
func (w *FilterWriter) writeFuse(pairs *extsort.Pairs, sharedOK bool, rival uint64) (params []byte, err error) {
	n, rate := pairs.Len(), w.opts.FalsePositiveRate
	split := fuse.SplitFor(n)
	parts, cells := w.newSpool(), w.newSpool()
	defer parts.Close()
	defer cells.Close()
	f := &fuseFilter{parts: parts, cells: bitpack.NewWriter(cells)}
	f.params = container.CompactFilterParams{Keys: n, Parts: split.Parts, Rate: rate, Segment: split.Segment, CellBits: fuse.BitsFor(rate)}
	room := min(n, fuse.MaxPart)
	err = w.packParts(pairs, sharedOK, parting{
		parts:  split.Parts,
		memory: fuse.MaxPart * 18, // a hash, and two words for each of its 1.125 cells
		newJob: func() partJob { return &fuseJob{filter: f, hashes: make([]uint64, 0, room)} },
	})
	if err := cmp.Or(err, f.cells.Flush()); err != nil {
		return nil, err
	}
	params = container.EncodeParams(&f.params)
	if container.Room(params, uint64(parts.Len()+cells.Len())) >= rival {
		return nil, errUnfit
	}
	_, err = w.out.Section(container.Fuse, func() error {
		if _, err := parts.WriteTo(w.out); err != nil {
			return err
		}
		_, err := cells.WriteTo(w.out)
		return err
	})
	return params, err
}

// fuseFilter is the parts of a compact filter that have been solved so far.
type fuseFilter struct {
	params container.CompactFilterParams
	parts  io.Writer
	cells  *bitpack.Writer
}

// fuseJob is the partJob of a compact filter.
type fuseJob struct {
	filter *fuseFilter
	hashes []uint64 // distinct

	solver fuse.Solver
	part   fuse.Part
	solved bool
}

func (j *fuseJob) add(p extsort.Pair) bool {
	if n := len(j.hashes); n > 0 && j.hashes[n-1] == p.Key {
		return true
	} else if n == fuse.MaxPart {
		return false
	}
	j.hashes = append(j.hashes, p.Key)
	return true
}

func (j *fuseJob) pack(uint64) { j.part, j.solved = j.solver.Solve(j.hashes, j.filter.params.Segment) }

func (j *fuseJob) store() error {
	if !j.solved {
		return errUnfit
	}
	f, width := j.filter, j.filter.params.CellBits
	j.hashes, j.part.First = j.hashes[:0], f.params.Cells
	f.params.Cells += uint64(len(j.solver.Cells))
	for _, cell := range j.solver.Cells {
		f.cells.Put(uint64(cell)&bitpack.Mask(width), width)
	}
	_, err := f.parts.Write(j.part.Append(nil))
	return cmp.Or(err, f.cells.Err())
}

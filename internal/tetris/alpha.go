package tetris

import "encoding/binary"

// looseShifts is how many moves a bucket may choose from when slots can be shared: one byte's worth.
const looseShifts = 256

// What it is worth to put a key in a cell, plus one so that it is never negative.
const (
	worthFree    = 2 // the key is alone
	worthSingle  = 0 // the key that was alone no longer is
	worthCrowded = 1 // nothing changes
)

// PackLoose is Pack for an α-perfect hash. Each bucket takes, of 256 shifts, the one that leaves
// most keys alone in a slot, so a move fits in a byte. It returns how many keys are alone.
func (p *Packer) PackLoose(plan *Plan, hashes []uint64, moves, slots []uint16) (alone uint64) {
	p.split(plan, hashes)
	clear(moves)
	size := uint64(len(hashes))
	var worth [MaxGroup + looseShifts]byte // the start is repeated after the end
	for i := range worth[:size+looseShifts] {
		worth[i] = worthFree
	}
	for _, b := range p.order {
		lo, hi := p.starts[b], p.starts[b+1]
		cells := p.cells[:hi-lo]
		for i, h := range hashes[lo:hi] {
			cells[i] = cellOf(h, 0, size)
		}
		shift := bestShift(worth[:], cells, min(size, looseShifts))
		moves[b] = uint16(shift)
		for i, c := range cells {
			at := min(c+shift, c+shift-size)
			slots[int(lo)+i] = uint16(at)
			alone += uint64(worth[at]) - 1
			now := byte(worthCrowded)
			if worth[at] == worthFree {
				now = worthSingle
			}
			worth[at] = now
			if at < looseShifts {
				worth[at+size] = now
			}
		}
	}
	return alone
}

// bestShift sums the worth of the cells at every shift, eight shifts to a word.
func bestShift(worth []byte, cells []uint64, limit uint64) uint64 {
	const fitsByte = 255 / worthFree
	var totals [looseShifts]uint16
	for len(cells) > 0 {
		var sums [looseShifts / 8]uint64
		n := min(len(cells), fitsByte)
		for _, c := range cells[:n] {
			row := (*[looseShifts]byte)(worth[c:])
			for i := range sums {
				sums[i] += binary.LittleEndian.Uint64(row[8*i:])
			}
		}
		for i, sum := range sums {
			for j := range 8 {
				totals[8*i+j] += uint16(sum & 0xff)
				sum >>= 8
			}
		}
		cells = cells[n:]
	}
	var best uint32
	for shift, total := range totals[:limit] {
		best = max(best, uint32(total)<<8|uint32(looseShifts-1-shift))
	}
	return uint64(looseShifts - 1 - best&0xff)
}

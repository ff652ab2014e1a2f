package main

import (
	"encoding/binary"
	"math/rand/v2"

	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/pages"
	"github.com/dovetail/dovetail/bench/internal/timing"
)

// floorCases returns the least that a lookup in a file can cost: one read at a random place in a
// mapping of it. A dependent read waits for the one before, and overlapped reads do not.
func (b *bench) floorCases(path string, reads int) (dependent, overlapped timing.Case, err error) {
	data, unmap, err := pages.Map(path)
	if err != nil {
		return dependent, overlapped, err
	}
	b.closers = append(b.closers, unmap)
	random := rand.New(rand.NewPCG(5, 6))
	places, want := make([]uint64, reads), make([]uint64, reads)
	for i := range places {
		places[i] = 8 * random.Uint64N(uint64(len(data)/8))
		want[i] = binary.NativeEndian.Uint64(data[places[i]:])
	}
	dependent = timing.Case{Want: want, Run: func(from int, answers []uint64) error {
		last, zero := uint64(0), keyset.OpaqueZero
		for i, place := range places[from : from+len(answers)] {
			last = binary.NativeEndian.Uint64(data[place+(last&zero):])
			answers[i] = last
		}
		return nil
	}}
	overlapped = timing.Case{Want: want, Run: func(from int, answers []uint64) error {
		for i, place := range places[from : from+len(answers)] {
			answers[i] = binary.NativeEndian.Uint64(data[place:])
		}
		return nil
	}}
	return dependent, overlapped, nil
}

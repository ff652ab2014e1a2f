package container

import (
	"iter"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
)

const (
	// maxReads is how many reads one call has under way at once: a whole level of a batch, with checksums.
	maxReads = 80
	// maxSpan is the most pages in one of them.
	maxSpan = 256
	// Two reads are joined across a gap of this many pages, from a source that is near or distant.
	maxGap, maxDistantGap = 1, 4
	// indexChunk is how many pages of a distant file's index are read together. They cost little
	// more than one, and later lookups will need them.
	indexChunk = 32
)

// spans yields the ranges that cover some sorted keys, with gaps of at most gap inside them.
func spans(keys []uint64, gap uint64) iter.Seq2[uint64, uint64] {
	return func(yield func(first, end uint64) bool) {
		for i := 0; i < len(keys); {
			first, end := keys[i], keys[i]+1
			for ; i < len(keys) && keys[i] <= end+gap && keys[i] < first+maxSpan; i++ {
				end = keys[i] + 1
			}
			if !yield(first, end) {
				return
			}
		}
	}
}

// gather brings pages into the cache, as far as they fit. It reads them and their checksums all at
// the same time. Damaged pages are left out, for the read that needs them to report.
func (f *File) gather(pages []uint64) error {
	keys := f.wanted(pages)
	if len(keys) == 0 {
		return nil
	}
	var tasks []func() error
	if !f.unsummed && f.seals.all.Load() == nil {
		tasks = append(tasks, func() error { _, err := f.loadSeals(); return err })
	}
	type piece struct {
		first uint64
		data  []byte
	}
	var pieces []*piece
	gap := uint64(maxGap)
	if f.distant {
		gap = maxDistantGap
	}
	for first, end := range spans(keys, gap) {
		off, limit := first*PageLen, f.body
		if first >= sumKey {
			off, limit = f.body+(first-sumKey)*PageLen, f.known[Checksums].End()
		}
		p := &piece{first: first}
		pieces = append(pieces, p)
		tasks = append(tasks, func() error { _, err := f.read(off, min((end-first)*PageLen, limit-off), &p.data); return err })
	}
	if err := together(tasks); err != nil {
		return err
	}
	for _, p := range slices.Backward(pieces) { // the checksums first
		for at := 0; at < len(p.data); at += PageLen {
			key, page := p.first+uint64(at/PageLen), p.data[at:min(at+PageLen, len(p.data))]
			if _, wanted := slices.BinarySearch(keys, key); wanted && f.sound(key, page) {
				f.cache.put(key, slices.Clone(page), f.inIndex(key))
			}
		}
	}
	return nil
}

func (f *File) sound(key uint64, page []byte) bool {
	if key >= sumKey {
		return f.checkSums(key-sumKey, page) == nil
	}
	return f.checkRead(key, page) == nil
}

// wanted returns, in order, the keys to read for the sake of some pages.
func (f *File) wanted(pages []uint64) []uint64 {
	// More than this would be evicted before it was used.
	keys := pages[:min(uint64(len(pages)), f.cache.limit/4)]
	keys = f.withNeighbours(keys, 0, pagesIn(f.body))
	var sums []uint64
	for _, page := range keys {
		if n := page / sumsInPage; !f.sumsAtHand(n) {
			sums = append(sums, sumKey+n)
		}
	}
	return append(keys, f.withNeighbours(sums, sumKey, sumKey+pagesIn(f.known[Checksums].Len))...)
}

// withNeighbours sorts keys, which lie from first to end. If the file is distant and the cache has
// room to spare, it adds the rest of each chunk of the index. It leaves out what is in the cache.
func (f *File) withNeighbours(keys []uint64, first, end uint64) []uint64 {
	slices.Sort(keys)
	keys = slices.Compact(keys)
	if f.distant {
		done, spare := first, f.cache.limit/8
		for _, key := range keys {
			if key < done || spare < indexChunk || !f.inIndex(key) {
				continue
			}
			start := key - key%indexChunk
			done, spare = min(start+indexChunk, end), spare-indexChunk
			for near := start; near < done; near++ {
				if f.inIndex(near) {
					keys = append(keys, near)
				}
			}
		}
		slices.Sort(keys)
	}
	return slices.DeleteFunc(slices.Compact(keys), func(key uint64) bool { return f.cache.get(key) != nil })
}

// together runs tasks at the same time, and returns the first error once all that began have ended.
// They call the ReadAt of a program that expects its panics where it made the call, so a task's
// panic, fault or Goexit becomes the caller's.
func together(tasks []func() error) error {
	if len(tasks) == 1 {
		return tasks[0]()
	}
	faultsPanic := debug.SetPanicOnFault(false)
	debug.SetPanicOnFault(faultsPanic)
	var (
		workers sync.WaitGroup
		next    atomic.Int64
		failure atomic.Pointer[error]
		escape  atomic.Pointer[func()]
	)
	work := func() {
		debug.SetPanicOnFault(faultsPanic)
		again := runtime.Goexit
		defer func() {
			if value := recover(); value != nil {
				again = func() { panic(value) }
			}
			if again != nil {
				escape.CompareAndSwap(nil, &again)
			}
		}()
		for i := next.Add(1) - 1; i < int64(len(tasks)) && failure.Load() == nil && escape.Load() == nil; i = next.Add(1) - 1 {
			if err := tasks[i](); err != nil {
				failure.CompareAndSwap(nil, &err)
			}
		}
		again = nil
	}
	for range min(len(tasks), maxReads) {
		workers.Go(work)
	}
	workers.Wait()
	if again := escape.Load(); again != nil {
		(*again)()
	}
	if err := failure.Load(); err != nil {
		return *err
	}
	return nil
}

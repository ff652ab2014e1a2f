package container

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/dovetail/dovetail/internal/raw"
)

// chill is the evidence that a file's pages are not at hand. It only guides hints, so updates that
// race may be lost.
type chill struct {
	// advice is how many more calls of Fetch may advise the system in vain. Advice that starts a
	// read tops it up.
	advice score
	// slowness goes up with each slow read, and down with each quick one and each needless Fetch.
	slowness score
}

type score struct{ atomic.Int32 }

const (
	maxScore = 16
	// onTrial is the score of advice that has not been seen to help: enough for each level of a batch.
	onTrial = 4
	// retryEvery is how many pages of a mapping pass between two such trials.
	retryEvery = 512
	// trialPages is how many pages a trial asks for before it gives up.
	trialPages = 4
	// slowStep is what a slow read scores. It takes two, since any read can be interrupted.
	slowStep = 3
	// fetchRoom is how many offsets are handled at a time: the groups and the moves of a batch's keys.
	fetchRoom = 128
)

func (s *score) add(n int32) {
	old := s.Load()
	if next := min(max(old+n, 0), maxScore); next != old {
		s.Store(next)
	}
}

func (c *chill) slow() bool { return c.slowness.Load() > slowStep }

// noteRead counts a read of n bytes as slow if memory would have been ten times as quick.
func (f *File) noteRead(n uint64, took time.Duration) {
	switch {
	case f.distant:
		f.chill.slowness.add(maxScore)
	case took > 20*time.Microsecond+time.Duration(n):
		f.chill.slowness.add(slowStep)
	default:
		f.chill.slowness.add(-1)
	}
}

// Cold reports whether reading a page may well mean a wait for a disk or a network, so that a batch
// gains by calling Fetch. It turns false when Fetch has found nothing to do for a while.
func (f *File) Cold() bool {
	if f.r != nil {
		return f.chill.slow() || f.chill.advice.Load() > 0
	}
	// Once the system reads ahead, asking for single pages would only break up its reads.
	return f.pager.readsSingly() && (f.pager.crowded() || !f.Ready() && f.chill.advice.Load() > 0)
}

// Fetch gets ready the n bytes at each offset, for reads that follow. It is a hint: an offset may lie
// anywhere, and errors are left for the reads to meet. A panic in ReadAt comes out of it.
func (f *File) Fetch(offsets []uint64, n uint64) {
	if n == 0 || f.r == nil && f.pager == nil {
		return
	}
	// A longer read would not use the cache, and asks for itself in a mapping.
	n = min(n, (maxCachedRead-1)*PageLen)
	for some := range slices.Chunk(offsets, fetchRoom) {
		var room [maxCachedRead * fetchRoom]uint64
		pages := f.missing(room[:0], some, n)
		switch {
		case len(pages) > 0 && (f.pager != nil || f.local != nil) && f.advise(pages):
			f.chill.advice.add(maxScore)
			continue
		case len(pages) > 0 && f.r != nil && f.chill.slow():
			_ = f.gather(slices.Clone(pages))
		default:
			f.chill.slowness.add(-1)
		}
		f.chill.advice.add(-1)
	}
}

// missing appends the pages, of those that hold n bytes at each offset, that may not be at hand.
func (f *File) missing(pages, offsets []uint64, n uint64) []uint64 {
	crowded := f.pager.crowded()
	for _, off := range offsets {
		if off >= f.body {
			continue
		}
		for page := off / PageLen; page*PageLen < min(off+n, f.body); page++ {
			if f.r != nil && f.cache.get(page) == nil || f.r == nil && (crowded || !f.Passed(page*PageLen)) {
				pages = append(pages, page)
			}
		}
	}
	return pages
}

// advise asks the system for pages of a local file, and reports whether it had to read any.
func (f *File) advise(pages []uint64) bool {
	if f.pager != nil {
		f.pager.begin()
	}
	ask := func(pages []uint64) {
		slices.Sort(pages)
		for first, end := range spans(pages, 0) {
			f.willNeed(first*PageLen, (end-first)*PageLen)
		}
		// Each page's checksum is needed with it, unless a neighbour has brought that in.
		last := ^uint64(0)
		for _, page := range pages {
			if n := page / sumsInPage; n != last && !f.sumsAtHand(n) {
				f.willNeed(f.body+n*PageLen, PageLen)
				last = n
			}
		}
	}
	if f.chill.advice.Load() > onTrial {
		return raw.StartsReads(func() { ask(pages) })
	}
	trial := min(len(pages), trialPages)
	started := raw.StartsReads(func() { ask(pages[:trial]) })
	if started {
		ask(pages[trial:])
	}
	return started
}

func (f *File) willNeed(off, n uint64) {
	if f.pager != nil {
		f.pager.willNeed(off, n)
	} else {
		raw.WillRead(f.local, off, n)
	}
}

// sumsAtHand reports whether the nth page of the checksums has been read, or is not needed.
func (f *File) sumsAtHand(n uint64) bool {
	if f.r != nil {
		return f.unsummed || f.cache.get(sumKey+n) != nil || f.sealingKeepsSums() && f.seals.all.Load() == nil
	}
	for word := n * sumsInPage / 32; word < min((n+1)*sumsInPage/32, uint64(len(f.passed))); word++ {
		if f.passed[word].Load() != 0 {
			return true
		}
	}
	return f.unsummed
}

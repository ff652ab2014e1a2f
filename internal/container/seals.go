package container

import (
	"bytes"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/dovetail/dovetail/internal/raw"
)

// A file behind an io.ReaderAt may be overwritten while it is open, and the new pages would pass
// the new checksums. So each page of checksums must match its seal, a hash of it, and the seals
// are tied to the digest in the footer that opening read.
//
// The digest covers all of the checksums, so any file's seals can be had by reading those once: a
// thousandth of the file. A large file has a section that spares most of that. It holds the seals of
// the checksums' first pages, and the state of the digest after them. The pages that are left lead
// from that state to the digest, and among them are the checksums of the section itself.

const (
	stateLen, sealLen = 32, 8
	sumsAtOnce        = 1 << 20 // bytes in one read
)

// sealFrom is the size from which a file gets a seals section. Tests lower it.
var sealFrom uint64 = 256 << 20

// sealer takes the checksums in order, and makes the seals section of their whole pages.
type sealer struct {
	digest  *xxhash.Digest
	seals   []byte
	pending []byte // less than a page
}

func newSealer() *sealer { return &sealer{digest: xxhash.New()} }

func (s *sealer) add(sums []byte) {
	for len(s.pending)+len(sums) >= PageLen {
		n := PageLen - len(s.pending)
		s.pending, sums = append(s.pending, sums[:n]...), sums[n:]
		_, _ = s.digest.Write(s.pending) // cannot fail
		s.seals, s.pending = le.AppendUint64(s.seals, xxhash.Sum64(s.pending)), s.pending[:0]
	}
	s.pending = append(s.pending, sums...)
}

// xxhash marshals a digest as a mark of this length, the state, a count of bytes, and those pending.
const markLen = 4

func (s *sealer) section() []byte {
	state, _ := s.digest.MarshalBinary() // cannot fail
	return slices.Concat(state[markLen:][:stateLen], s.seals)
}

// resumeSealer returns the sealer that made a section.
func resumeSealer(section []byte) *sealer {
	s := newSealer()
	s.seals = slices.Clone(section[stateLen:])
	state, _ := s.digest.MarshalBinary() // cannot fail
	copy(state[markLen:], section[:stateLen])
	le.PutUint64(state[markLen+stateLen:], s.sealed())
	_ = s.digest.UnmarshalBinary(state) // nor can this, with the mark and the length unchanged
	return s
}

// sealed returns how many bytes of checksums have their seals.
func (s *sealer) sealed() uint64 { return uint64(len(s.seals)) / sealLen * PageLen }

// finish seals the last page, and reports whether the checksums were those that f's footer describes.
func (s *sealer) finish(f *File) bool {
	if len(s.pending) > 0 {
		s.seals = le.AppendUint64(s.seals, xxhash.Sum64(s.pending))
	}
	for _, b := range [][]byte{s.pending, f.Tail(Params), f.Tail(Hash), f.Tail(KeyedHash)} {
		_, _ = s.digest.Write(b) // cannot fail
	}
	return s.digest.Sum64() == f.Digest
}

// seals are those of all the pages of a file's checksums, which are found on first need.
type seals struct {
	mu      sync.Mutex
	all     atomic.Pointer[[]byte]
	changed time.Time // a local file's, on opening; zero if not known
}

// sealedBySection returns how many bytes of checksums the seals section covers: none if there is no
// such section, or it is of no use.
func (f *File) sealedBySection() uint64 {
	s := f.known[Seals]
	pages := (s.Len - stateLen) / sealLen
	if s.Len < stateLen || s.Len%sealLen != 0 || pages > s.Offset/PageLen/sumsInPage {
		return 0
	}
	return pages * PageLen
}

// sealingKeepsSums reports whether finding the seals leaves all of the checksums in the cache.
func (f *File) sealingKeepsSums() bool {
	return f.sealedBySection() == 0 && f.known[Checksums].Len <= min(sumsAtOnce, f.cache.limit/2*PageLen)
}

// loadSeals returns the seals. A failure is not remembered, since it may have been a misread.
func (f *File) loadSeals() ([]byte, error) {
	if all := f.seals.all.Load(); all != nil {
		return *all, nil
	}
	f.seals.mu.Lock()
	defer f.seals.mu.Unlock()
	if all := f.seals.all.Load(); all != nil {
		return *all, nil
	}
	all, err := f.sealsFromSection()
	if all == nil && err == nil {
		all, err = f.sealsFromSums()
	}
	if err == nil {
		f.seals.all.Store(&all)
	}
	return all, err
}

// sealsFromSection returns nil if the section is missing or damaged.
func (f *File) sealsFromSection() ([]byte, error) {
	sealed, s := f.sealedBySection(), f.known[Seals]
	if sealed == 0 || f.known[Checksums].Len-sealed > sumsAtOnce {
		return nil, nil
	}
	start := s.Offset / PageLen * PageLen
	pages, err := f.read(start, f.pageEnd(s.End())-start, new([]byte))
	if err != nil {
		return nil, err
	}
	rest, err := f.read(f.body+sealed, f.known[Checksums].Len-sealed, new([]byte))
	if err != nil {
		return nil, err
	}
	sealer := resumeSealer(pages[s.Offset-start:][:s.Len])
	if sealer.add(rest); !sealer.finish(f) || f.checkAll(start/PageLen, pages, rest[start/PageLen*sumLen-sealed:]) != nil {
		return nil, nil
	}
	return sealer.seals, nil
}

func (f *File) sealsFromSums() ([]byte, error) {
	sealer, size := newSealer(), f.known[Checksums].Len
	var sums []byte
	for off := uint64(0); off < size; off += sumsAtOnce {
		if _, err := f.read(f.body+off, min(sumsAtOnce, size-off), &sums); err != nil {
			return nil, err
		}
		sealer.add(sums)
	}
	// In a file that has not changed, a mismatch is mere damage, and each checksum that is sound
	// can still vouch for its page.
	if !sealer.finish(f) && !f.unchanged() {
		return nil, f.foreignSums(0)
	}
	if f.sealingKeepsSums() {
		f.keep(sumKey, sums)
	}
	return sealer.seals, nil
}

// unchanged reports whether the file is certainly as it was on opening.
func (f *File) unchanged() bool {
	if f.seals.changed.IsZero() || !raw.ChangeTime(f.local).Equal(f.seals.changed) {
		return false
	}
	tail, err := f.read(f.known[Checksums].End(), uint64(len(f.tail)), new([]byte))
	return err == nil && bytes.Equal(tail, f.tail)
}

// sealIfFresh finds the seals at once if the file changed so lately that the next change might get
// the same time.
func (f *File) sealIfFresh() {
	const tick = 20 * time.Millisecond // twice the longest that Linux's clock for files has
	if time.Since(f.seals.changed).Abs() < tick {
		_, _ = f.loadSeals() // a failure is left for the first read to meet
		f.seals.changed = time.Time{}
	}
}

func (f *File) foreignSums(off uint64) error {
	return f.Corrupt(Checksums, off, "the checksums are not those that the footer describes: the file is damaged, or was overwritten while open")
}

// sumPage returns the nth page of the checksums.
func (f *File) sumPage(n uint64) ([]byte, error) {
	if _, err := f.loadSeals(); err != nil {
		return nil, err
	}
	if held := f.cache.get(sumKey + n); held != nil {
		return held, nil
	}
	return f.loadSums(n*PageLen, PageLen)
}

// loadSums reads, checks and caches pages of checksums. The seals must have been loaded.
func (f *File) loadSums(off, n uint64) ([]byte, error) {
	sums, err := f.read(f.body+off, min(n, f.known[Checksums].Len-off), new([]byte))
	if err == nil {
		err = f.checkSums(off/PageLen, sums)
	}
	if err != nil {
		return nil, err
	}
	f.keep(sumKey+off/PageLen, sums)
	return sums, nil
}

// checkSums checks pages of checksums, from the nth on. The seals must have been loaded.
func (f *File) checkSums(n uint64, sums []byte) error {
	all := *f.seals.all.Load()
	for page := range slices.Chunk(sums, PageLen) {
		if xxhash.Sum64(page) != le.Uint64(all[n*sealLen:]) {
			return f.foreignSums(n * PageLen)
		}
		n++
	}
	return nil
}

package container

import "os"

// Local is a file on this machine that package mmapidx has opened, to be given to a reader as its
// io.ReaderAt. If it is mapped, opening reads just its two ends, and from then on uses the mapping:
// a fault in a large file maps or reads megabytes, and would take most of an opening's time.
type Local struct {
	*os.File
	Pager *Pager // nil unless the file is mapped

	cache *shelf
}

// Release gives up the file's share of memory. It must come before the file is unmapped.
func (l *Local) Release() {
	if l.Pager != nil {
		l.Pager.release()
	} else if l.cache != nil {
		l.cache.clear()
	}
}

// Distant is embedded in an io.ReaderAt to say that each read costs a round trip, and little more for
// being long. Reads are then made fewer, longer and at the same time.
type Distant struct{}

func (Distant) distant() {}

// learnSource notes what f.r is.
func (f *File) learnSource() {
	switch r := f.r.(type) {
	case *Local:
		if f.local, f.pager = r.File, r.Pager; r.Pager == nil {
			r.cache = f.cache
		}
	case *os.File:
		f.local = r
	case interface{ distant() }:
		f.distant = true
	}
}

package container

import (
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dovetail/dovetail/internal/raw"
)

// Paging says how much the system should read when a mapping faults.
type Paging uint8

// The ways to page.
const (
	// Sparing reads single pages while little of the file is in use. Then it lets the system read
	// ahead, for as long as all the files that are widely used fit in memory together.
	Sparing Paging = iota
	// Singly always reads single pages.
	Singly
	// AsAdvised leaves paging to the system, and to any advice that it has been given.
	AsAdvised
)

const (
	// A file is widely used once one in wideShare of its pages has passed. A page costs some 20 times
	// as much alone as in bulk, so by then single reads have cost a good part of reading everything.
	wideShare = 48
	// minSparing is the size under which a fault or two would read all of a file anyway.
	minSparing = 1 << 20
	// adviceLen is how much one call asks for. Linux cuts a request down to the disk's limit on
	// read-ahead, which is at least this by default.
	adviceLen = 128 << 10
)

// Pager advises the system on a mapping.
type Pager struct {
	data   []byte
	paging Paging
	begun  sync.Once
	singly atomic.Bool // a fault reads one page, so whoever needs more must ask
	wide   atomic.Bool // it is among widelyUsed
	closed bool        // guarded by widelyUsed's lock
	next   *Pager      // in widelyUsed
	prev   *Pager
}

// widelyUsed lists the process's mappings that are. Were they read ahead when they do not all fit
// in memory, each fault would evict a hundred useful pages to bring in one.
var widelyUsed struct {
	sync.Mutex
	first       *Pager
	bytes, room uint64
	measured    time.Time // when room was
	tooMany     atomic.Bool
}

var memoryForFiles = raw.MemoryForFiles // tests replace it

// NewPager returns the pager of a mapping.
func NewPager(data []byte, paging Paging) *Pager {
	if paging == Sparing && len(data) < minSparing {
		paging = AsAdvised
	}
	p := &Pager{data: data, paging: paging}
	if paging != AsAdvised {
		p.singly.Store(true)
		measureRoom()
	}
	return p
}

// measureRoom is for opening to call, since it allocates and lookups must not.
func measureRoom() {
	w := &widelyUsed
	w.Lock()
	defer w.Unlock()
	if time.Since(w.measured) > 10*time.Second {
		w.room, w.measured = memoryForFiles(), time.Now()
		reviewWidelyUsed()
	}
}

// begin comes before the first page is read. It spares opening a system call.
func (p *Pager) begin() {
	p.begun.Do(func() {
		if p.paging == Sparing {
			raw.Advise(p.data, raw.Random)
		}
	})
}

// widen notes that the file is widely used.
func (p *Pager) widen() {
	if p.paging == AsAdvised || p.wide.Load() {
		return
	}
	p.begin()
	w := &widelyUsed
	w.Lock()
	defer w.Unlock()
	if p.closed || p.wide.Swap(true) {
		return
	}
	if p.next, w.first = w.first, p; p.next != nil {
		p.next.prev = p
	}
	w.bytes += uint64(len(p.data))
	reviewWidelyUsed()
	p.readvise()
}

func (p *Pager) release() {
	w := &widelyUsed
	w.Lock()
	defer w.Unlock()
	if p.closed = true; !p.wide.Load() {
		return
	}
	if p.prev != nil {
		p.prev.next = p.next
	} else {
		w.first = p.next
	}
	if p.next != nil {
		p.next.prev = p.prev
	}
	p.next, p.prev = nil, nil
	w.bytes -= uint64(len(p.data))
	reviewWidelyUsed()
}

func reviewWidelyUsed() {
	w := &widelyUsed
	if tooMany := w.bytes > w.room-w.room/8; w.tooMany.Swap(tooMany) != tooMany {
		for p := w.first; p != nil; p = p.next {
			p.readvise()
		}
	}
}

func (p *Pager) readvise() {
	singly := widelyUsed.tooMany.Load()
	if p.paging != Sparing || p.singly.Swap(singly) == singly {
		return
	}
	if singly {
		raw.Advise(p.data, raw.Random)
	} else {
		raw.Advise(p.data, raw.Normal)
	}
}

// readsSingly reports whether there is a mapping, and a fault in it reads one page.
func (p *Pager) readsSingly() bool { return p != nil && p.singly.Load() }

// crowded reports whether there is a mapping, and its pages are likely to be evicted after use.
func (p *Pager) crowded() bool { return p != nil && p.wide.Load() && widelyUsed.tooMany.Load() }

// willNeed has the system start to read a range.
func (p *Pager) willNeed(off, n uint64) {
	end := min(off+n, uint64(len(p.data)))
	for off -= off % uint64(os.Getpagesize()); off < end; off += adviceLen {
		raw.Advise(p.data[off:min(off+adviceLen, end)], raw.WillNeed)
	}
}

package container

import (
	"fmt"
	"sync/atomic"
)

// pages remembers which pages of a file in memory have passed their checksums.
type pages struct {
	ready   atomic.Bool
	onReady func() // or nil
	passed  []atomic.Uint32
	total   uint64
	count   atomic.Uint64 // of pages that have passed
	swept   atomic.Uint64 // pages that sweep has looked at
}

func (p *pages) startPages(total uint64, allPassed bool) {
	p.total = total
	if p.ready.Store(allPassed); !allPassed {
		p.passed = make([]atomic.Uint32, (total+31)/32)
	}
}

// Ready reports whether the file is in memory and every page has passed.
func (p *pages) Ready() bool { return p.ready.Load() }

// Watch has onReady called once Ready is true, and returns the bitmap that Passed reads, both for
// assembly. It must be called before the file is shared.
func (p *pages) Watch(onReady func()) (passed *atomic.Uint32) {
	if p.onReady = onReady; p.Ready() {
		onReady()
		return nil
	}
	return &p.passed[0]
}

// Passed reports whether the file is in memory and the page that holds an offset has passed.
func (p *pages) Passed(off uint64) bool {
	word := off / PageLen / 32
	return word < uint64(len(p.passed)) && p.passed[word].Load()>>(off/PageLen%32)&1 != 0
}

func (f *File) mark(page uint64) {
	bit := uint32(1) << (page % 32)
	if f.passed[page/32].Or(bit)&bit != 0 {
		return
	}
	count := f.count.Add(1)
	if f.pager != nil && count == f.total/wideShare+1 {
		f.pager.widen()
	}
	if count%retryEvery == 0 && f.chill.advice.Load() == 0 {
		f.chill.advice.add(onTrial)
	}
	if count == f.total {
		if f.ready.Store(true); f.onReady != nil {
			f.onReady()
		}
	}
}

// touch checks the pages of a range of memory that have not passed yet, and returns how many those were.
func (f *File) touch(off, n uint64) (checked uint64, err error) {
	var asked uint64
	for page := off / PageLen; page*PageLen < off+n; page++ {
		at := page * PageLen
		if f.Passed(at) {
			continue
		}
		if f.pager.readsSingly() {
			f.pager.begin()
			if left := off + n - at; left > 2*PageLen && at >= asked { // a large value
				f.pager.willNeed(at, min(left, readAheadLen))
				asked = at + readAheadLen
			}
		}
		if err := f.checkInMemory(page); err != nil {
			return checked, err
		}
		checked++
	}
	return checked, nil
}

func (f *File) checkInMemory(page uint64) error {
	data := f.data[page*PageLen : min((page+1)*PageLen, f.body)]
	err := f.check(page, data, f.data[f.body+page*sumLen:])
	if err == nil {
		f.mark(page)
	}
	return err
}

// sweep checks a few more pages for each that has just been checked, once half of them have passed.
// Lookups alone would leave some untouched for ever, and so would never be rid of the bitmap. It
// goes from the end, where the sections are that no lookup reads. Where memory is short it does
// nothing, since those pages would push out better ones.
func (f *File) sweep(checked uint64) {
	const stretch = adviceLen / PageLen
	for left := 4 * checked; left > 0 && f.count.Load() >= f.total/2 && !f.pager.crowded(); {
		swept := f.swept.Add(1)
		if swept > f.total {
			return
		}
		page := f.total - swept
		if page%stretch == 0 && page > 0 && f.pager.readsSingly() {
			f.pager.willNeed((page-stretch)*PageLen, adviceLen)
		}
		if !f.Passed(page * PageLen) {
			_ = f.checkInMemory(page) // damage is reported to whoever needs the page
			left--
		}
	}
}

func (f *File) check(page uint64, data, sum []byte) error {
	if pageSum(page, data) == le.Uint32(sum) {
		return nil
	}
	reason := fmt.Sprintf("page %d does not match its checksum at offset %d", page, f.body+page*sumLen)
	return f.corruptAt(page*PageLen, uint64(len(data)), reason)
}

// checkAll checks whole pages, from the given one on, against their checksums.
func (f *File) checkAll(page uint64, data, sums []byte) error {
	for ; len(data) > 0; page++ {
		n := min(len(data), PageLen)
		if err := f.check(page, data[:n], sums); err != nil {
			return err
		}
		data, sums = data[n:], sums[sumLen:]
	}
	return nil
}

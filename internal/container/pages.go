package container

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/cespare/xxhash/v2"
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

func (p *pages) mark(page uint64) {
	bit := uint32(1) << (page % 32)
	if p.passed[page/32].Or(bit)&bit == 0 && p.count.Add(1) == p.total {
		if p.ready.Store(true); p.onReady != nil {
			p.onReady()
		}
	}
}

// touch checks the pages of a range of memory that have not passed yet.
func (f *File) touch(off, n uint64) error {
	for page := off / PageLen; page*PageLen < off+n; page++ {
		if f.Passed(page * PageLen) {
			continue
		}
		if err := f.checkInMemory(page); err != nil {
			return err
		}
		f.sweep()
	}
	return nil
}

func (f *File) checkInMemory(page uint64) error {
	data := f.data[page*PageLen : min((page+1)*PageLen, f.body)]
	err := f.check(page, data, f.data[f.body+page*sumLen:])
	if err == nil {
		f.mark(page)
	}
	return err
}

// sweep checks a few more pages, once half of them have passed. Lookups alone would leave some
// untouched for ever, and so would never be rid of the bitmap. It goes from the end, where the
// sections are that no lookup reads.
func (f *File) sweep() {
	for left := 4; left > 0 && f.count.Load() >= f.total/2; {
		swept := f.swept.Add(1)
		if swept > f.total {
			return
		}
		if page := f.total - swept; !f.Passed(page * PageLen) {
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

// Verify reads all of the file afresh and checks every checksum, even if the file was opened
// to skip them. It may pass over the pages of except, a section that the caller is about to read
// anyway. It tells progress how many bytes are done.
func (f *File) Verify(ctx context.Context, except Section, progress func(done uint64)) error {
	again := &File{Size: f.Size, data: f.data, r: f.r, cache: f.cache}
	if err := again.parse(); err != nil {
		return err
	}
	const step = 1 << 20
	var dataBuf, sumBuf []byte
	digest := xxhash.New()
	for off := uint64(0); off < f.body; off += step {
		if err := ctx.Err(); err != nil {
			return err
		}
		n, page := min(step, f.body-off), off/PageLen
		sums, err := f.read(f.body+page*sumLen, pagesIn(n)*sumLen, &sumBuf)
		if err != nil {
			return err
		}
		_, _ = digest.Write(sums) // cannot fail
		if except.Offset <= off && off+n <= except.End() {
			continue
		}
		f.readAhead(off + step)
		data, err := f.read(off, n, &dataBuf)
		if err != nil {
			return err
		}
		if err := f.checkAll(page, data, sums); err != nil {
			return err
		}
		for i := uint64(0); i < pagesIn(n) && f.passed != nil; i++ {
			f.mark(page + i)
		}
		progress(off + n)
	}
	_, _ = digest.Write(f.Tail(Params))
	_, _ = digest.Write(f.Tail(Hash))
	_, _ = digest.Write(f.Tail(KeyedHash))
	if digest.Sum64() != f.Digest {
		return f.Corrupt(Checksums, 0, "the checksums are not those that the footer describes")
	}
	return nil
}

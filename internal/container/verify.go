package container

import (
	"bytes"
	"context"
)

// Verify reads all of the file afresh and checks every checksum, even if the file was opened
// to skip them. It may pass over the pages of except, a section that the caller is about to read
// anyway. It tells progress how many bytes are done.
func (f *File) Verify(ctx context.Context, except Section, progress func(done uint64)) error {
	if f.pager != nil {
		f.pager.widen()
	}
	again := &File{Size: f.Size, data: f.data, r: f.r, cache: f.cache}
	if err := again.parse(); err != nil {
		return err
	}
	const step = 1 << 20 // a whole number of steps makes a page of checksums
	var dataBuf, sumBuf, wantSeals []byte
	sealer := newSealer()
	f.readAhead(0, readAheadLen)
	for off := uint64(0); off < f.body; off += step {
		if err := ctx.Err(); err != nil {
			return err
		}
		n, page := min(step, f.body-off), off/PageLen
		sums, err := f.read(f.body+page*sumLen, pagesIn(n)*sumLen, &sumBuf)
		if err != nil {
			return err
		}
		if sealer.add(sums); wantSeals == nil && sealer.sealed() > 0 && sealer.sealed() == f.sealedBySection() {
			wantSeals = sealer.section()
		}
		if except.Offset <= off && off+n <= except.End() {
			continue
		}
		f.readAhead(off+readAheadLen, step)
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
	if !sealer.finish(f) || again.Digest != f.Digest {
		return f.foreignSums(0)
	}
	if s := f.known[Seals]; s.Len > 0 {
		seals, err := f.read(s.Offset, min(s.Len, uint64(len(wantSeals))+1), &dataBuf)
		if err == nil && !bytes.Equal(seals, wantSeals) {
			err = f.Corrupt(Seals, 0, "the seals are not those of the checksums")
		}
		return err
	}
	return nil
}

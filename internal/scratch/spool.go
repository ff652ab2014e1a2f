package scratch

import (
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/edsrzf/mmap-go"

	"github.com/dovetail/dovetail/internal/failpoint"
	"github.com/dovetail/dovetail/internal/raw"
)

// heapLimit is the most that a spool keeps on Go's heap. Beyond it, memory comes straight from the
// system: the collector would let the heap grow to twice its size, and return it late. But the
// system clears a whole huge page at the first touch, which would be much of a small build's time.
const heapLimit = 1 << 20

// Spool is a log of bytes. It does not buffer, so write to it in large pieces.
// Any number of goroutines may read it while none writes.
type Spool struct {
	space *Space
	limit int
	size  int64

	head   []byte    // the first limit bytes
	mapped mmap.MMap // head's memory, if not the heap's
	file   *os.File  // the rest
	named  bool
}

// Len returns how many bytes have been written.
func (s *Spool) Len() int64 { return s.size }

// Write appends p.
func (s *Spool) Write(p []byte) (int, error) {
	n := min(len(p), s.limit-len(s.head))
	if s.mapped == nil && len(s.head)+n > heapLimit {
		// Where this fails, the heap serves.
		if m, err := mmap.MapRegion(nil, s.limit, mmap.COPY, mmap.ANON, 0); err == nil {
			raw.Advise(m, raw.HugePages)
			s.mapped, s.head = m, append(m[:0], s.head...)
		}
	}
	if need := len(s.head) + n; need > cap(s.head) {
		s.head = append(make([]byte, 0, min(max(need, 4*cap(s.head)), s.limit)), s.head...) // append grows by a quarter
	}
	s.head = append(s.head, p[:n]...)
	if n < len(p) {
		if err := s.spill(p[n:]); err != nil {
			return n, err
		}
	}
	s.size += int64(len(p))
	return len(p), nil
}

func (s *Spool) spill(p []byte) (err error) {
	if s.file == nil {
		if s.file, s.named, err = s.space.create(); err != nil {
			return err
		}
	}
	err = failpoint.Do("spill write", func() error {
		_, err := s.file.Write(p)
		return err
	})
	if err != nil {
		return fmt.Errorf("cannot spill to a temporary file: %w", err)
	}
	return nil
}

// View returns the n bytes at off: in place if they are in memory, and otherwise in *buf,
// which it grows as needed.
func (s *Spool) View(off int64, n int, buf *[]byte) ([]byte, error) {
	inMemory := int64(len(s.head))
	if off+int64(n) <= inMemory {
		return s.head[off:][:n:n], nil
	}
	*buf = slices.Grow((*buf)[:0], n)[:n]
	done := copy(*buf, s.head[min(off, inMemory):])
	err := failpoint.Do("spill read", func() error {
		_, err := s.file.ReadAt((*buf)[done:], off+int64(done)-inMemory)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("cannot read a temporary file back: %w", err)
	}
	return *buf, nil
}

// WriteTo writes all of the spool to w.
func (s *Spool) WriteTo(w io.Writer) (done int64, err error) {
	var buf []byte
	for done < s.size {
		piece, err := s.View(done, int(min(s.size-done, 256<<10)), &buf)
		if err == nil {
			_, err = w.Write(piece)
		}
		if err != nil {
			return done, err
		}
		done += int64(len(piece))
	}
	return done, nil
}

// Reset empties the spool, and keeps its memory. Views of it must no longer be used.
func (s *Spool) Reset() {
	// Nothing of value is lost if these fail.
	if s.file != nil {
		_ = s.file.Close()
		if s.named {
			_ = os.Remove(s.file.Name())
		}
	}
	s.head, s.file, s.size = s.head[:0], nil, 0
}

// Close releases the spool's memory and file. Views of it must no longer be used.
func (s *Spool) Close() {
	s.space.forget(s)
	s.Reset()
	if s.mapped != nil {
		_ = s.mapped.Unmap() // fails only for memory that is not mapped
	}
	*s = Spool{space: s.space}
}

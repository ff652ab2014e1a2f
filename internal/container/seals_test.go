package container

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/raw"
)

const threeSumPages = 9 << 20

func TestAnOverwrittenFileIsNeverWrong(t *testing.T) {
	for _, from := range []uint64{sealFrom, 0} {
		replace(t, &sealFrom, from)
		old, next := image(t, 1, threeSumPages), image(t, 2, threeSumPages)
		sums := (&source{data: old}).open(t, 0).known[Checksums]
		// Each is a stretch of the new file, as a copy that has stopped or goes in any order leaves it.
		for _, part := range [][2]uint64{
			{0, uint64(len(old))}, {0, sums.End()}, {0, sums.Offset + PageLen}, {0, sums.Offset}, {5 << 20, sums.Offset + 2*PageLen},
		} {
			for way := range 4 {
				s, file := &source{data: slices.Clone(old)}, save(t, old)
				r := []io.ReaderAt{s, file}[way%2]
				f, err := OpenAt(r, int64(len(old)), 4*PageLen, false)
				must(t, err)
				if way >= 2 {
					checkBytes(t, f, old, 100, 8)
				}
				copy(s.data[part[0]:], next[part[0]:part[1]])
				_, err = file.WriteAt(next[part[0]:part[1]], int64(part[0]))
				must(t, err)
				var refused int
				for off := uint64(1 << 19); off < threeSumPages; off += 1 << 19 {
					if got, err := f.Bytes(off, 8); errors.Is(err, format.ErrCorrupt) {
						refused++
					} else if !bytes.Equal(got, old[off:][:8]) {
						t.Fatalf("seals from %d, new bytes at %v, way %d: at %d, got %x, %v", from, part, way, off, got, err)
					}
				}
				if err := f.Verify(t.Context(), Section{}, func(uint64) {}); refused == 0 || !errors.Is(err, format.ErrCorrupt) {
					t.Errorf("%d reads are refused, and Verify gives %v", refused, err)
				}
			}
		}
	}
}

func TestSealsSpareReadingAllChecksums(t *testing.T) {
	if f := (&source{data: image(t, 1, threeSumPages)}).open(t, 0); f.known[Seals].Len != 0 {
		t.Error("a small file has seals")
	}
	replace(t, &sealFrom, 0)
	s := &source{data: image(t, 1, 41<<20)}
	f := s.open(t, 1<<20)
	if checkBytes(t, f, s.data, 100, 8); s.bytes > 5*PageLen || f.known[Seals].Len != stateLen+10*sealLen {
		t.Errorf("the first read takes %d bytes, with seals of %d", s.bytes, f.known[Seals].Len)
	}
	must(t, f.Verify(t.Context(), Section{}, func(uint64) {}))

	s.data[f.known[Checksums].Offset]++
	f = s.open(t, 1<<20)
	if _, err := f.Bytes(100, 8); !errors.Is(err, format.ErrCorrupt) {
		t.Errorf("a damaged checksum gives %v", err)
	}
	checkBytes(t, f, s.data, 5<<20, 8) // under another page of checksums
	s.data[f.known[Checksums].Offset]--

	for _, at := range []uint64{0, stateLen} {
		s.data[f.known[Seals].Offset+at]++
		checkBytes(t, s.open(t, 1<<20), s.data, 100, 8) // damaged seals are only a longer way round
		s.data[f.known[Seals].Offset+at]--
	}
}

func TestVerifyRefusesWrongSeals(t *testing.T) {
	w, out := writerOf(t)
	must(t, w.Copy(Records, bytes.NewReader(make([]byte, 5<<20))))
	must(t, w.Copy(Seals, bytes.NewReader(make([]byte, stateLen+sealLen))))
	must(t, w.Finish([]byte("params"), nil))
	f := (&source{data: out.Bytes()}).open(t, 1<<20)
	var corrupt *format.CorruptError
	if err := f.Verify(t.Context(), Section{}, func(uint64) {}); !errors.As(err, &corrupt) || corrupt.Section != "seals" {
		t.Errorf("got %v", err)
	}
}

func TestOneDamagedChecksumCostsALocalFileOnePage(t *testing.T) {
	data := image(t, 1, 1<<20)
	data[(&source{data: data}).open(t, 0).known[Checksums].Offset+sumLen]++
	file := save(t, data)
	if raw.ChangeTime(file).IsZero() {
		t.Skip("damage cannot be told from a change here")
	}
	f, err := OpenAt(file, int64(len(data)), 1<<20, false)
	must(t, err)
	checkBytes(t, f, data, 2*PageLen, 8)
	if _, err := f.Bytes(PageLen, 8); !errors.Is(err, format.ErrCorrupt) {
		t.Errorf("got %v", err)
	}
}

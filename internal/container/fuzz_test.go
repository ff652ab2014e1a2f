package container

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"github.com/cespare/xxhash/v2"

	"github.com/dovetail/dovetail/format"
)

// copying is a file that another of the same length is being copied over.
type copying struct {
	old, next []byte
	from, to  int // the bytes that have been copied
}

func (c *copying) ReadAt(p []byte, off int64) (int, error) {
	n, err := bytes.NewReader(c.old).ReadAt(p, off)
	if from, to := max(c.from, int(off)), min(c.to, int(off)+n); from < to {
		copy(p[from-int(off):], c.next[from:to])
	}
	return n, err
}

// forge makes the checksums right after a change to the seals or the tail, in a file that was
// laid out as like is.
func forge(data []byte, like *File) {
	sums, last := like.known[Checksums], (like.body-1)/PageLen
	le.PutUint32(data[sums.Offset+last*sumLen:], pageSum(last, data[last*PageLen:like.body]))
	foot := data[len(data)-footerLen:]
	le.PutUint64(foot[8:], xxhash.Sum64(data[sums.Offset:like.known[Params].End()]))
	le.PutUint32(foot[20:], tailSum(data[:headerLen], data[sums.End():]))
}

// FuzzSeals changes a file from its seals on, opens it, and then overwrites a part of it. A read
// must give the bytes that the file had on opening, or say that it is corrupt.
func FuzzSeals(f *testing.F) {
	replace(f, &sealFrom, 0)
	const records = 8<<20 + PageLen // two pages of checksums have seals, and the third has none
	old, next := image(f, 1, records), image(f, 2, records)
	sound, err := Open(old, false)
	must(f, err)
	seals := sound.known[Seals]
	end := slices.Clone(old[seals.Offset:])
	for _, at := range []uint64{0, stateLen, seals.Len + Slack, uint64(len(end)) - footerLen - 3*entryLen + 16} {
		for _, copied := range []uint32{0, uint32(seals.Offset), uint32(sound.body + PageLen), uint32(len(old))} {
			f.Add([]byte{byte(at), byte(at >> 8), 8}, true, uint32(0), copied, uint32(at)<<17)
			f.Add([]byte{}, false, uint32(at)<<17, copied, uint32(records))
		}
	}
	f.Fuzz(func(t *testing.T, edits []byte, forged bool, from, to, at uint32) {
		defer copy(old[seals.Offset:], end)
		for ; len(edits) >= 3; edits = edits[3:] {
			old[int(seals.Offset)+int(le.Uint16(edits))%len(end)] ^= edits[2]
		}
		if forged {
			forge(old, sound)
		}
		r := &copying{old: old, next: next}
		file, err := OpenAt(r, int64(len(old)), 4*PageLen, false)
		if errors.Is(err, format.ErrCorrupt) || errors.Is(err, format.ErrVersion) {
			return
		}
		must(t, err)
		r.from, r.to = int(from%uint32(len(old))), int(min(to, uint32(len(old))))
		untouched := r.from >= r.to && bytes.Equal(old[seals.Offset:], end)
		for _, off := range []uint64{uint64(at) % (file.body - 8), 100} {
			got, err := file.Bytes(off, 8)
			if right := err == nil && bytes.Equal(got, old[off:][:8]); !right && (untouched || !errors.Is(err, format.ErrCorrupt)) {
				t.Fatalf("at %d: got %x and %v, want %x", off, got, err, old[off:][:8])
			}
		}
	})
}

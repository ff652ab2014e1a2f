package container

import (
	"io"
	"math/rand/v2"
	"os"
	"runtime"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dovetail/dovetail/internal/raw"
)

const coldLen = 24 << 20

// onDisk is a file that is not in the system's cache.
type onDisk struct {
	*File
	data   []byte
	source *Local
}

func evict(t *testing.T, file *os.File) {
	must(t, unix.Fadvise(int(file.Fd()), 0, 0, unix.FADV_DONTNEED))
}

func openCold(t *testing.T, paging Paging, mapped bool) onDisk {
	data := image(t, 1, coldLen)
	file := save(t, data)
	must(t, file.Sync())
	if evict(t, file); os.Getpagesize() != PageLen || !raw.StartsReads(func() { raw.WillRead(file, 0, 1) }) {
		t.Skip("the file is not on a disk that reads pages of 4 KiB")
	}
	source := &Local{File: file}
	if mapped {
		mapping, err := unix.Mmap(int(file.Fd()), 0, len(data), unix.PROT_READ, unix.MAP_SHARED)
		must(t, err)
		source.Pager = NewPager(mapping, paging)
		if paging == Singly {
			raw.Advise(mapping, raw.Random)
		}
		t.Cleanup(func() { source.Release(); must(t, unix.Munmap(mapping)) })
	}
	f, err := OpenAt(source, int64(len(data)), 1<<20, false)
	must(t, err)
	return onDisk{f, data, source}
}

// cost returns how many pages work reads from the disk, and how many of its faults have to start a read.
func cost(work func()) (pages, faults int) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var before, after unix.Rusage
	_ = unix.Getrusage(unix.RUSAGE_THREAD, &before)
	work()
	_ = unix.Getrusage(unix.RUSAGE_THREAD, &after)
	return int(after.Inblock-before.Inblock) * 512 / PageLen, int(after.Majflt - before.Majflt)
}

func (f onDisk) hit(t *testing.T, seed uint64, n int) {
	r := rand.New(rand.NewPCG(seed, 0))
	for range n {
		checkBytes(t, f.File, f.data, r.Uint64N(coldLen)&^7, 8)
	}
}

func withMemory(t *testing.T, bytes uint64) {
	replace(t, &memoryForFiles, func() uint64 { return bytes })
	widelyUsed.measured = time.Time{}
	t.Cleanup(func() { widelyUsed.measured = time.Time{} })
}

func TestAFileIsReadSparinglyUntilItIsWidelyUsed(t *testing.T) {
	withMemory(t, 1<<30)
	f := openCold(t, Sparing, true)
	if pages, _ := cost(func() { f.hit(t, 1, 100) }); pages > 110 {
		t.Errorf("the first 100 reads take %d pages", pages)
	}
	if _, faults := cost(func() { f.hit(t, 2, 20_000) }); faults > coldLen/PageLen/6 {
		t.Errorf("warming up takes %d faults", faults)
	}
}

func TestFilesThatDoNotFitTogetherAreNotReadAhead(t *testing.T) {
	withMemory(t, coldLen*3/2)
	a, b := openCold(t, Sparing, true), openCold(t, Sparing, true)
	if a.hit(t, 1, 200); a.pager.readsSingly() {
		t.Error("a file that fits is not read ahead")
	}
	b.hit(t, 1, 200)
	for _, f := range []onDisk{a, b} {
		must(t, unix.Madvise(f.pager.data, unix.MADV_DONTNEED))
		evict(t, f.source.File)
		if pages, _ := cost(func() { f.hit(t, 2, 500) }); pages > 510 || !f.Cold() {
			t.Errorf("500 reads take %d pages, and Cold is %v", pages, f.Cold())
		}
	}
	if b.source.Release(); a.pager.readsSingly() {
		t.Error("the file that is left is not read ahead")
	}
}

func TestColdScansAndLargeValuesReadAhead(t *testing.T) {
	withMemory(t, 1<<30)
	for name, read := range map[string]func(f onDisk){
		"a stream": func(f onDisk) {
			for stream, off := f.Stream(), uint64(0); off < coldLen; off += 1000 {
				_, err := stream.From(off, 8)
				must(t, err)
			}
		},
		"small reads": func(f onDisk) {
			for off := uint64(64); off < coldLen; off += 1000 {
				checkBytes(t, f.File, f.data, off, 8)
			}
		},
		"one value": func(f onDisk) { checkBytes(t, f.File, f.data, 64, coldLen) },
		"Verify":    func(f onDisk) { must(t, f.Verify(t.Context(), Section{}, func(uint64) {})) },
	} {
		f := openCold(t, Singly, true)
		if _, faults := cost(func() { read(f) }); faults > 60 {
			t.Errorf("%s takes %d faults", name, faults)
		}
	}
}

func TestFetchAdvisesOnlyWhileThatHelps(t *testing.T) {
	withMemory(t, 1<<30)
	for _, mapped := range []bool{true, false} {
		f := openCold(t, Singly, mapped)
		offsets := scattered(64, 80*PageLen)[1:]
		checkBytes(t, f.File, f.data, 0, 8)
		fetched, _ := cost(func() { f.Fetch(offsets, 8) })
		later, _ := cost(func() {
			for _, off := range offsets {
				checkBytes(t, f.File, f.data, off, 8)
			}
		})
		if fetched < 60 || fetched > 70 || later > 0 || !f.Cold() {
			t.Errorf("mapped %v: Fetch reads %d pages and leaves %d, and Cold is %v", mapped, fetched, later, f.Cold())
		}
		if n := testing.AllocsPerRun(1, func() { offsets[0] += PageLen; f.Fetch(offsets, 8) }); mapped && n != 0 {
			t.Errorf("Fetch allocates %v times", n)
		}
		_, err := io.Copy(io.Discard, io.NewSectionReader(f.source, 0, coldLen))
		must(t, err)
		for i := 0; f.Cold(); i++ {
			if f.Fetch([]uint64{uint64(i) * 3 * PageLen}, 8); i > 10*maxScore {
				t.Fatalf("mapped %v: a file in memory stays cold", mapped)
			}
		}
	}
}

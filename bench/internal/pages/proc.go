package pages

import (
	"fmt"
	"os"
	"runtime"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

// region is one mapping of this process.
type region struct {
	start, end     uintptr
	access, name   string
	resident, huge int64
}

func regions() ([]region, error) {
	text, err := os.ReadFile("/proc/self/smaps")
	if err != nil {
		return nil, err
	}
	var all []region
	for line := range strings.Lines(string(text)) {
		fields := strings.Fields(line)
		switch {
		case fields[0] == "Rss:":
			_, err = fmt.Sscan(fields[1], &all[len(all)-1].resident)
		case fields[0] == "FilePmdMapped:":
			_, err = fmt.Sscan(fields[1], &all[len(all)-1].huge)
		case !strings.HasSuffix(fields[0], ":"):
			r := region{access: fields[1], name: strings.Join(fields[5:], " ")}
			_, err = fmt.Sscanf(fields[0], "%x-%x", &r.start, &r.end)
			all = append(all, r)
		}
		if err != nil {
			return nil, fmt.Errorf("smaps line %q: %w", line, err)
		}
	}
	return all, nil
}

// advise may be refused by a kernel with no huge pages, which then treats all contenders alike.
func (r region) advise(advice uintptr) {
	_, _, _ = unix.Syscall(unix.SYS_MADVISE, r.start, r.end-r.start, advice)
}

// AdviseHuge asks for huge pages in every mapping of a file, whichever library made it.
// The path must be absolute and hold no link.
func AdviseHuge(path string) error {
	all, err := regions()
	for _, r := range all {
		if r.name == path {
			r.advise(unix.MADV_HUGEPAGE)
		}
	}
	return err
}

// HugeShare returns how much of a file's mapped memory is in huge pages, and whether any is mapped.
func HugeShare(path string) (share float64, mapped bool, err error) {
	all, err := regions()
	var resident, huge int64
	for _, r := range all {
		if r.name == path {
			resident, huge = resident+r.resident, huge+r.huge
		}
	}
	return float64(huge) / float64(max(resident, 1)), resident > 0, err
}

// CollapseHeaps moves the memory that C has allocated to huge pages, and Go's heap too if asked.
func CollapseHeaps(goToo bool) error {
	all, err := regions()
	// Go keeps its heap in one stretch of addresses, far from all else.
	const stretch = 64 << 30
	inHeap := uintptr(unsafe.Pointer(unsafe.SliceData(all)))
	for _, r := range all {
		anonymous := r.name == "" || r.name == "[heap]" || strings.HasPrefix(r.name, "[anon")
		isGo := max(r.start, inHeap)-min(r.start, inHeap) < stretch
		if anonymous && r.access == "rw-p" && r.resident<<10 >= Huge && (goToo || !isGo) {
			r.advise(unix.MADV_COLLAPSE)
		}
	}
	runtime.KeepAlive(all)
	return err
}

// Resident returns the bytes that this process has in memory, and the most that it ever had.
func Resident() (now, peak int64, err error) {
	text, err := os.ReadFile("/proc/self/status")
	if err != nil {
		return 0, 0, err
	}
	_, rest, _ := strings.Cut(string(text), "VmHWM:")
	_, err = fmt.Sscanf(rest, "%d kB\nVmRSS: %d kB", &peak, &now)
	return now << 10, peak << 10, err
}

// BytesRead returns how much the process has caused to be read from storage.
func BytesRead() (n int64, err error) {
	text, err := os.ReadFile("/proc/self/io")
	if err == nil {
		_, count, _ := strings.Cut(string(text), "read_bytes:")
		_, err = fmt.Sscan(count, &n)
	}
	return n, err
}

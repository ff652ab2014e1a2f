package pages

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"syscall"
)

// Occupy takes memory until only about leave bytes are available, and returns a function that gives it back.
func Occupy(leave int64) (release func(), err error) {
	const step = 64 << 20
	var taken [][]byte
	release = func() {
		for _, piece := range taken {
			_ = syscall.Munmap(piece) // fails only for memory that is not mapped
		}
	}
	for {
		left, err := available()
		if err == nil && left-step < leave {
			return release, nil
		}
		var piece []byte
		if err == nil {
			piece, err = syscall.Mmap(-1, 0, step, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_PRIVATE|syscall.MAP_ANON)
		}
		if err != nil {
			release()
			return nil, err
		}
		_ = syscall.Madvise(piece, syscall.MADV_HUGEPAGE) // it only saves time
		for i := 0; i < step; i += Small {
			piece[i] = 1
		}
		taken = append(taken, piece)
	}
}

// available returns how much memory programs and the page cache can still have.
func available() (int64, error) {
	text, err := os.ReadFile("/proc/meminfo")
	if err != nil {
		return 0, err
	}
	kib := map[string]int64{}
	for line := range strings.Lines(string(text)) {
		var name string
		var n int64
		if _, err := fmt.Sscan(line, &name, &n); err == nil {
			kib[name] = n
		}
	}
	if kib["SwapTotal:"] > 0 {
		return 0, errors.New("memory cannot be kept occupied on a machine that has swap")
	}
	return kib["MemAvailable:"] << 10, nil
}

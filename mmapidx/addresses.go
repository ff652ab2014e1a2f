package mmapidx

import (
	"errors"
	"fmt"
	"math"
	"os"
	"sync"
	"syscall"

	"github.com/edsrzf/mmap-go"

	"github.com/dovetail/dovetail/internal/raw"
)

// spareMappings is how many of the process's mappings are left to others. The Go runtime dies if it
// is refused one.
const spareMappings = 256

// mapped counts the mappings that this package has, open or closed.
var mapped = struct {
	sync.Mutex
	count int
	// Counting the whole process's is slow, so that waits until count has come this far.
	lookAt int
}{lookAt: 8192}

// mapFile maps a whole file. If addresses are lacking, it takes back those of closed files and tries again.
func mapFile(file *os.File, size int64) (mmap.MMap, error) {
	if size > math.MaxInt {
		return nil, errors.New("it is larger than this machine's address space")
	}
	data, err := tryToMap(file, int(size))
	if errors.Is(err, syscall.ENOMEM) && reclaim() {
		data, err = tryToMap(file, int(size))
	}
	return data, err
}

func tryToMap(file *os.File, size int) (mmap.MMap, error) {
	if err := admit(); err != nil {
		return nil, err
	}
	data, err := mmap.MapRegion(file, size, mmap.RDONLY, 0, 0)
	if err == nil {
		return data, nil
	}
	dismiss()
	if !errors.Is(err, syscall.ENOMEM) {
		return nil, err
	}
	if count, limit := raw.Mappings(); limit > 0 && count+spareMappings >= limit {
		return nil, tooManyMappings(limit)
	}
	return nil, fmt.Errorf("the process has no %d bytes of addresses left (see ulimit -v): %w", size, err)
}

// admit counts one more mapping, unless that would bring the process too near its limit.
func admit() error {
	mapped.Lock()
	defer mapped.Unlock()
	if mapped.count >= mapped.lookAt {
		count, limit := raw.Mappings()
		switch free := limit - count - spareMappings; {
		case limit == 0:
			mapped.lookAt = math.MaxInt
		case free <= 0:
			return tooManyMappings(limit)
		default:
			mapped.lookAt = mapped.count + (free+1)/2
		}
	}
	mapped.count++
	return nil
}

func dismiss() {
	mapped.Lock()
	defer mapped.Unlock()
	mapped.count--
}

func unmap(data mmap.MMap) error {
	defer dismiss()
	return data.Unmap()
}

// tooManyMappings is the system's limit on mappings, as an error.
type tooManyMappings int

func (limit tooManyMappings) Error() string {
	return fmt.Sprintf("the process is at its limit of %d mappings: close some files, or raise vm.max_map_count", int(limit))
}

// Unwrap returns what the system answers at the limit.
func (tooManyMappings) Unwrap() error { return syscall.ENOMEM }

//go:build amd64 || arm64

package mmapidx_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/raw"
	"github.com/dovetail/dovetail/mmapidx"
)

// alone runs the test again in a process of its own with no garbage collector, unless this is that
// process. It reports whether it is.
func alone(t *testing.T) bool {
	if os.Getenv("DOVETAIL_TEST_ALONE") != "" {
		debug.SetGCPercent(-1)
		return true
	}
	if testing.Short() {
		t.Skip("an emulator can neither start the test again nor limit its addresses")
	}
	child := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), "DOVETAIL_TEST_ALONE=1")
	if out, err := child.CombinedOutput(); err != nil {
		t.Errorf("%v: %.2000s", err, out)
	}
	return false
}

// addresses returns how many bytes of them the process has.
func addresses(t *testing.T) (n int64) {
	statm, err := os.ReadFile("/proc/self/statm")
	must(t, err)
	_, err = fmt.Fscan(bytes.NewReader(statm), &n)
	must(t, err)
	return n * int64(os.Getpagesize())
}

// mapAndClose has a sparse file mapped and closed, for it is no index.
func mapAndClose(t *testing.T, size int64, times int) {
	t.Helper()
	path := newPath(t)
	must(t, errors.Join(os.WriteFile(path, nil, 0o644), os.Truncate(path, size)))
	for range times {
		if _, err := mmapidx.Open(path, nil); !errors.Is(err, format.ErrCorrupt) {
			t.Fatal(err)
		}
	}
}

func TestClosedMappingsAreBounded(t *testing.T) {
	if !alone(t) {
		return
	}
	before := addresses(t)
	const small, large = 3 << 20, 10 << 30
	mapAndClose(t, small, 10_000)
	if n := (addresses(t) - before) / small; n > 4500 {
		t.Errorf("%d closed mappings keep their addresses", n)
	}
	mapAndClose(t, large, 100)
	if n := addresses(t) - before; n > 150<<30 {
		t.Errorf("closed mappings keep %d GiB", n>>30)
	}
}

func TestACollectionGivesAddressesBack(t *testing.T) {
	if !alone(t) {
		return
	}
	before := addresses(t)
	if mapAndClose(t, 10<<30, 2); addresses(t) < before+20<<30 {
		t.Fatal("the addresses are not reserved after Close")
	}
	for began := time.Now(); addresses(t) > before+5<<30; time.Sleep(time.Millisecond) {
		if runtime.GC(); time.Since(began) > 10*time.Second {
			t.Fatal("the addresses are never given back")
		}
	}
}

func TestOpenTakesBackAddressesWhenItLacksThem(t *testing.T) {
	if !alone(t) {
		return
	}
	limit := uint64(addresses(t) + 15<<30)
	must(t, unix.Setrlimit(unix.RLIMIT_AS, &unix.Rlimit{Cur: limit, Max: limit}))
	mapAndClose(t, 10<<30, 5)
	path := newPath(t)
	must(t, errors.Join(os.WriteFile(path, nil, 0o644), os.Truncate(path, 20<<30)))
	if _, err := mmapidx.Open(path, nil); !strings.Contains(fmt.Sprint(err), "ulimit -v") {
		t.Errorf("a file that cannot fit gives %v", err)
	}
}

func TestTheLimitOnMappingsIsNamed(t *testing.T) {
	_, limit := raw.Mappings()
	if limit == 0 || limit > 1<<17 {
		t.Skipf("the limit is %d", limit)
	}
	if !alone(t) {
		return
	}
	debug.SetGCPercent(100) // so many openings leave much garbage
	path := writeMap(t, newPath(t), "v", nil)
	all := make([]*mmapidx.Index, 0, limit)
	for {
		ix, err := mmapidx.Open(path, nil)
		if err != nil {
			if !strings.Contains(err.Error(), "vm.max_map_count") || len(all) < limit-2000 {
				t.Errorf("after %d files: %v", len(all), err)
			}
			break
		}
		all = append(all, ix)
	}
	for i := range 100 {
		must(t, all[2*i].Close())
		all[2*i] = nil
	}
	open(t, path, nil)
	runtime.KeepAlive(all)
}

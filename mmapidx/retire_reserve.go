//go:build unix && (amd64 || arm64 || loong64 || mips64 || mips64le || ppc64 || ppc64le || riscv64 || s390x) && !aix && !solaris

package mmapidx

import (
	"maps"
	"runtime"
	"slices"
	"sync"
	"weak"

	"github.com/edsrzf/mmap-go"

	"github.com/dovetail/dovetail/internal/raw"
)

// Where addresses are plentiful, calls are not counted, since a shared counter would cost each
// lookup more than the lookup itself. Closing puts inaccessible memory in the file's place, so a
// call in progress faults, and can never read another mapping that came to the same address.
// The addresses are given back once no call can be in progress.

func enter([]*mapping) bool { return true }

// leave only keeps the mappings reachable up to the end of a call.
func leave(g *guard) { runtime.KeepAlive(g) }

func (m *mapping) pause()  {}
func (m *mapping) resume() {}

// Closed mappings wait for the garbage collector, which sees none of what they cost. So a collection
// is forced once this many more of them wait, or of their bytes, than the last one had to leave.
// Linux allows a process 65,530 mappings, and no 64-bit system gives it under 256 GiB of addresses.
const maxReserved, maxReservedBytes = 4096, 128 << 30

// reserved holds the addresses of closed mappings.
var reserved = struct {
	sync.Mutex
	all         map[weak.Pointer[mapping]]mmap.MMap
	bytes       uint64
	pinned      int // at most this many are of closed files that the program still refers to
	pinnedBytes uint64
}{all: map[weak.Pointer[mapping]]mmap.MMap{}}

func (m *mapping) retire() error {
	err := raw.Revoke(m.data)
	owner := weak.Make(m)
	runtime.AddCleanup(m, unreserve, owner)
	r := &reserved
	r.Lock()
	r.all[owner], r.bytes = m.data, r.bytes+uint64(len(m.data))
	due := len(r.all)-r.pinned > maxReserved || r.bytes-r.pinnedBytes > min(maxReservedBytes, raw.AddressLimit()/16)
	if due { // so that others who close meanwhile do not collect too
		r.pinned, r.pinnedBytes = len(r.all), r.bytes
	}
	r.Unlock()
	if due {
		reclaim()
	}
	return err
}

// unreserve gives back the addresses of a mapping that nothing refers to, unless that has been done.
func unreserve(owner weak.Pointer[mapping]) {
	r := &reserved
	r.Lock()
	defer r.Unlock()
	if data, ok := r.all[owner]; ok {
		delete(r.all, owner)
		r.bytes -= uint64(len(data))
		r.pinned, r.pinnedBytes = min(r.pinned, len(r.all)), min(r.pinnedBytes, r.bytes)
		_ = unmap(data) // the addresses are ours, so this cannot fail
	}
}

// reclaim collects garbage, and gives back at once the addresses that this frees. It reports
// whether there were any closed mappings.
func reclaim() bool {
	reserved.Lock()
	owners := slices.Collect(maps.Keys(reserved.all))
	reserved.Unlock()
	if len(owners) == 0 {
		return false
	}
	runtime.GC()
	for _, owner := range owners {
		if owner.Value() == nil {
			unreserve(owner)
		}
	}
	return true
}

// users is empty where calls are not counted.
type users struct{} //nolint:unused // the mapping has the field on every platform

//go:build !(unix && (amd64 || arm64 || loong64 || mips64 || mips64le || ppc64 || ppc64le || riscv64 || s390x) && !aix && !solaris)

package mmapidx

import (
	"sync/atomic"
	"time"
)

// Where a mapping cannot be replaced in place, or addresses are too scarce to leave to the garbage
// collector, calls are counted, and closing waits for those in progress.

type users struct{ atomic.Int64 }

func enter(mappings []*mapping) bool {
	for i, m := range mappings {
		if m.users.Add(1); m.retired.Load() {
			uncount(mappings[:i+1])
			return false
		}
	}
	return true
}

func leave(g *guard) { uncount(g.mappings) }

func uncount(mappings []*mapping) {
	for _, m := range mappings {
		m.users.Add(-1)
	}
}

// pause takes a call in progress out of the count, and resume puts it back, closed or not.
func (m *mapping) pause()  { m.users.Add(-1) }
func (m *mapping) resume() { m.users.Add(1) }

func (m *mapping) retire() error {
	for m.users.Load() > 0 {
		time.Sleep(100 * time.Microsecond)
	}
	return unmap(m.data)
}

// reclaim has nothing to do, since closing gives the addresses back.
func reclaim() bool { return false }

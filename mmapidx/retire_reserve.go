//go:build unix && (amd64 || arm64 || loong64 || mips64 || mips64le || ppc64 || ppc64le || riscv64 || s390x) && !aix && !solaris

package mmapidx

import (
	"runtime"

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

func (m *mapping) retire() error {
	runtime.AddCleanup(m, func(data mmap.MMap) { _ = data.Unmap() }, m.data)
	return raw.Revoke(m.data)
}

// users is empty where calls are not counted.
type users struct{} //nolint:unused // the mapping has the field on every platform

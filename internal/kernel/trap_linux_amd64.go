//go:build !purego

package kernel

import (
	"runtime"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"
)

const siteCount = 4

// site is the code of one kernel that may fault.
type site struct {
	Start, End uintptr
	Results    uintptr // from the stack pointer to the last two words of its frame, which the answer ends
}

// action is Linux's struct sigaction.
type action struct {
	handler, flags, restorer, mask uintptr
}

// The handler's own data. They are set before it is installed, and never again.
var (
	sites    [siteCount]site
	handler  uintptr
	previous [unix.SIGSEGV + 1]uintptr // the handlers that it stands in front of
)

var faults = [...]unix.Signal{unix.SIGBUS, unix.SIGSEGV}

// addresses sets handler, and each site's Start and Results.
func addresses(sites *[siteCount]site, handler *uintptr)

func sigaction(signal unix.Signal, set, old *action) bool {
	_, _, errno := unix.RawSyscall6(unix.SYS_RT_SIGACTION, uintptr(signal), uintptr(unsafe.Pointer(set)), uintptr(unsafe.Pointer(old)), 8, 0, 0)
	return errno == 0
}

var install = sync.OnceFunc(func() {
	addresses(&sites, &handler)
	for i := range sites {
		s := &sites[i]
		for s.End = s.Start; ; s.End += 16 { // functions are aligned at least so
			if f := runtime.FuncForPC(s.End); f == nil || f.Entry() != s.Start {
				break
			}
		}
	}
	for _, signal := range faults {
		const siginfo, onStack, resetHand = 0x4, 0x8000000, 0x80000000
		// Anything but a handler like Go's own is left alone.
		var a action
		if !sigaction(signal, nil, &a) || a.handler <= 1 || a.flags&(siginfo|onStack|resetHand) != siginfo|onStack {
			return
		}
		previous[signal], a.handler = a.handler, handler
		sigaction(signal, &a, nil)
	}
})

// Trap makes a fault in Find, FindInt, Locate or Contains end it with the answer [Unsure], so that
// they can be called with no guard, and reports whether that is so now.
//
// Go's own way to survive a fault, a deferred recover, takes as many instructions as a lookup.
// So the first call puts a handler for SIGBUS and SIGSEGV in front of the process's own. It looks
// only at where the fault happened, as an operating system's exception table does, and passes
// every other signal on unchanged.
func Trap() bool {
	install()
	for _, signal := range faults {
		// A handler that came later may or may not pass faults on.
		if a := new(action); !sigaction(signal, nil, a) || a.handler != handler {
			return false
		}
	}
	return true
}

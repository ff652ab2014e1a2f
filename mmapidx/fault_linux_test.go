package mmapidx_test

import (
	"runtime"
	"runtime/debug"
	"testing"

	"golang.org/x/sys/unix"
)

func TestOtherFaultsAreStillThePrograms(t *testing.T) {
	ix := open(t, writeMap(t, newPath(t), "v", nil), nil)
	must(t, ix.Verify(t.Context()))
	forbidden, err := unix.Mmap(-1, 0, 4096, unix.PROT_NONE, unix.MAP_PRIVATE|unix.MAP_ANON)
	must(t, err)
	defer func() { must(t, unix.Munmap(forbidden)) }()
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	var nowhere *[]byte
	for name, fault := range map[string]func(){
		"a nil pointer":        func() { t.Log(len(*nowhere)) },
		"a forbidden page":     func() { t.Log(forbidden[0]) },
		"a key in such a page": func() { t.Log(ix.Get(forbidden[:9])) },
	} {
		func() {
			defer func() {
				if _, ok := recover().(runtime.Error); !ok {
					t.Errorf("%s does not panic", name)
				}
			}()
			fault()
		}()
	}
}

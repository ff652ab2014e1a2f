package contender

// #cgo CFLAGS: -O2
// #include <stdint.h>
import "C"

import "unsafe"

// These pass Go's slices to the loops in C.

func cBytes(s []byte) *C.char         { return (*C.char)(unsafe.Pointer(unsafe.SliceData(s))) }
func cOffsets(s []uint32) *C.uint32_t { return (*C.uint32_t)(unsafe.SliceData(s)) }
func cAnswers(s []uint64) *C.uint64_t { return (*C.uint64_t)(unsafe.SliceData(s)) }
func cString(s string) *C.char        { return cBytes(append([]byte(s), 0)) }

func cFlag(set bool) C.int {
	if set {
		return 1
	}
	return 0
}

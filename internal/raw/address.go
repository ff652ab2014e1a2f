package raw

import "reflect"

// OffsetIn returns the offset in b of the byte at an address, if it is one of b's.
func OffsetIn(b []byte, address uintptr) (offset int64, ok bool) {
	off := address - reflect.ValueOf(b).Pointer()
	return int64(off), off < uintptr(len(b))
}

package keyset

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"runtime"
	"sort"
	"unsafe"

	"github.com/dovetail/dovetail/bench/internal/pages"
)

// List is keys laid end to end, in a form that C can read too.
type List struct {
	Data []byte
	// Offsets has the start of each key in Data, and then the end of the last.
	Offsets []uint32
}

// Len returns the number of keys.
func (l List) Len() int { return max(len(l.Offsets)-1, 0) }

// At returns key i.
func (l List) At(i int) []byte { return l.Data[l.Offsets[i]:l.Offsets[i+1]] }

// Ints views a list of 8-byte keys as integers.
func (l List) Ints() []uint64 {
	return unsafe.Slice((*uint64)(unsafe.Pointer(&l.Data[l.Offsets[0]])), l.Len())
}

// Add appends a copy of key.
func (l *List) Add(key []byte) {
	if l.Offsets == nil {
		l.Offsets = []uint32{0}
	}
	l.Data = append(l.Data, key...)
	l.Offsets = append(l.Offsets, uint32(len(l.Data)))
}

// rank returns how many keys of a sorted list are less than key.
func (l List) rank(key []byte) int {
	return sort.Search(l.Len(), func(i int) bool { return bytes.Compare(l.At(i), key) >= 0 })
}

func (l List) has(key []byte) bool {
	i := l.rank(key)
	return i < l.Len() && bytes.Equal(l.At(i), key)
}

// save writes the data, the offsets and the count. The data leads so that it is aligned for Ints.
func (l List) save(path string) error {
	f, err := os.Create(fmt.Sprint(path, ".", os.Getpid()))
	if err != nil {
		return err
	}
	w := bufio.NewWriter(f) // it keeps its first error for Flush
	_, _ = w.Write(l.Data)
	_, _ = w.Write(make([]byte, -len(l.Data)&3))
	_ = binary.Write(w, binary.NativeEndian, l.Offsets)
	_ = binary.Write(w, binary.NativeEndian, uint32(len(l.Offsets)))
	if err := errors.Join(w.Flush(), f.Sync(), f.Close()); err != nil {
		return errors.Join(err, os.Remove(f.Name()))
	}
	return os.Rename(f.Name(), path)
}

// OpenList maps a set's File for the rest of the process, and touches every page. The keys then
// neither fault during a build nor lie in Go's heap, where they would delay its collections.
func OpenList(path string) (List, error) {
	data, _, err := pages.Map(path)
	if err != nil {
		return List{}, err
	}
	var touched byte
	for i := 0; i < len(data); i += pages.Small {
		touched += data[i]
	}
	runtime.KeepAlive(touched)
	words := unsafe.Slice((*uint32)(unsafe.Pointer(&data[0])), len(data)/4)
	last := len(words) - 1
	offsets := words[last-int(words[last]) : last]
	return List{Data: data[:offsets[len(offsets)-1]], Offsets: offsets}, nil
}

package reader

import "github.com/dovetail/dovetail/internal/kernel"

// AnyKind is a reader of any kind.
type AnyKind interface{ common() *file }

// KernelOf returns what the kernels know of a reader.
func KernelOf(reader AnyKind) *kernel.File { return reader.common().kernel }

// KernelSwitch returns a function that turns the readers' kernels off and on.
func KernelSwitch(readers ...AnyKind) func(on bool) {
	kernels := map[*file]*kernel.File{}
	for _, r := range readers {
		kernels[r.common()] = KernelOf(r)
	}
	return func(on bool) {
		for f, k := range kernels {
			if f.kernel = nil; on {
				f.kernel = k
			}
		}
	}
}

// HashBatches and StageBatches run one part of GetBatch, on a multiple of batchLen keys.

func (m *Map) HashBatches(keys [][]byte, hashes []uint64) {
	for i := 0; i < len(keys); i += batchLen {
		m.hashBatch(keys[i:], hashes[i:][:batchLen])
	}
}

func (m *Map) StageBatches(hashes []uint64) {
	for i := 0; i < len(hashes); i += batchLen {
		m.stage(hashes[i:][:batchLen])
	}
}

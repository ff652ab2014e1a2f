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

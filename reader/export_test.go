package reader

import "github.com/dovetail/dovetail/internal/kernel"

// KernelOf returns what the kernels know of a reader of any kind.
func KernelOf(reader interface{ common() *file }) *kernel.File { return reader.common().kernel }

package container

// Cold reports whether reading a page may well mean a wait for a disk or a network, so that a batch
// gains by calling Fetch.
func (f *File) Cold() bool { return !f.InMemory() }

// Fetch gets ready the n bytes at each offset, for reads that follow. It is a hint: an offset may lie
// anywhere, and errors are left for the reads to meet.
func (f *File) Fetch(offsets []uint64, n uint64) {
	for _, off := range offsets {
		_, _ = f.Bytes(off, n)
	}
}

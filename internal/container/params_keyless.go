package container

// LocatorParams is the params section of a locator.
type LocatorParams struct {
	Keys            uint64
	Alone           uint64 // keys with a slot to themselves
	MoveLen         uint64 // 2 for a perfect hash, 1 for an α-perfect one, 0 for a plain hash
	FingerprintBits uint64
	HasValues       uint64
	ValueBits       uint64
	TableParams
}

// FilterParams is the params section of a filter.
type FilterParams struct {
	Keys, Blocks, Rounds uint64
	Rate                 float64 // asked for
}

// CompactLocatorParams is the params section of a locator that has drops. Its table holds only the
// keys that were bumped.
type CompactLocatorParams struct {
	LocatorParams
	Drops uint64 // buckets, each with a move of one byte
}

// CompactFilterParams is the params section of a filter that has a fuse section.
type CompactFilterParams struct {
	Keys, Parts, Cells uint64
	Rate               float64 // asked for
	Segment            uint64  // the cells in one
	CellBits           uint64
}

type keylessParams interface {
	LocatorParams | CompactLocatorParams | FilterParams | CompactFilterParams
}

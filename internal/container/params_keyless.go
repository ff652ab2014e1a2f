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

type keylessParams interface{ LocatorParams | FilterParams }

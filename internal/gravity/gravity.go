// Package gravity is the perfect hash of a compact locator: Tetris with moves of one byte, in which
// each piece falls as low as it can.
//
// There are no groups. A hash's place among all hashes fixes its bucket, and a short stretch of the
// slots. The bucket's move picks one slot in the stretch of each of its hashes. The few buckets that
// no move fits are bumped, and leave as many slots free, the holes, as they have hashes. The caller
// gives those hashes the holes.
//
// Stretches and bumping are from Beling and Sanders's PHast. Shifts that wrap around the stretch,
// on a board where one word shows them all, are Vigna's.
package gravity

import "github.com/dovetail/dovetail/internal/mix"

const (
	// Stretch is how many slots a hash can reach, and so the fewest that a table has.
	Stretch = shifts * stride
	// Bumped is the move of a bucket whose hashes have no slots.
	Bumped = 0

	// A move is a shape in its low two bits, and a shift in the other six.
	shapes, shifts = 4, 64
	// stride is how many slots one step of the shift moves a piece.
	stride = 16
)

// Plan is the geometry of a table.
type Plan struct {
	Buckets uint64
	Starts  uint64 // how many slots a stretch can start at
}

// NewPlan returns the plan with the given counts. There must be at least Stretch slots.
func NewPlan(buckets, slots uint64) Plan { return Plan{Buckets: buckets, Starts: slots - Stretch + 1} }

// Bucket returns the bucket of h. It keeps the order of the hashes.
func (p Plan) Bucket(h uint64) uint64 { return mix.Scale(h, p.Buckets) }

// Slot returns the slot of h, given its bucket's move. It is in range whatever the two are.
func (p Plan) Slot(h, move uint64) uint64 {
	return mix.Scale(h, p.Starts) + offset(scatter(h), move)
}

// Rehash returns the hash by which a bumped key goes from then on. The hashes of a bucket are
// neighbours, and would crowd one bucket of any other table. Distinct hashes stay distinct.
func Rehash(h uint64) uint64 { return h * mix.Golden }

// scatter returns 16 bits for each shape, which differ between the hashes of one bucket.
func scatter(h uint64) uint64 { return mix.Fold(h, mix.Golden) }

// offset returns the place in its stretch to which a move takes a scattered hash.
func offset(scattered, move uint64) uint64 {
	return (scattered>>(move*16%64) + move*(stride/shapes)) % Stretch
}

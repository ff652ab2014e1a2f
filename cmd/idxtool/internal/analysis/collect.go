// Package analysis looks at a set of records, in bounded memory, and says what indexes of them
// would be like.
package analysis

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/input"
	"github.com/dovetail/dovetail/keyhash"
)

const (
	sampleRecords, sampleBytes = 1 << 17, 32 << 20
	// sampleValue is as much of a value as it takes to tell how it compresses.
	sampleValue = 256 << 10
	// maxHashes, 128 MiB of them, is how many keys are checked for repeats. Of more, a sample is.
	maxHashes = 1 << 24
)

// Collector gathers what Report needs. The zero value is ready.
type Collector struct {
	NoIntMap  bool   // whatever the records are, they are not to go into an intmap
	Thousands string // the mark that an intmap's build will be told to pass over

	totals Totals
	keys   keyhash.Sampler

	// One record in 2^thinning is in the sample, and one hash in 2^hashThinning is in hashes.
	sample       []record
	sampled      int // bytes
	thinning     int
	random       rand.PCG
	hashes       []uint64
	hashThinning int
	repeated     bool
	hasher       keyhash.Hasher
}

type record struct {
	key, value []byte
	lot        uint64 // decides whether it stays in the sample
}

// Totals are exact figures for all the records.
type Totals struct {
	Records                            uint64
	KeyBytes, ValueBytes               int64
	MinKey, MaxKey, MinValue, MaxValue int
	Text                               bool // some record would not come back from an intmap as it is
}

// Add takes a record, which the caller may reuse.
func (c *Collector) Add(r *input.Record) {
	t, key, value := &c.totals, r.Key, r.Value
	if t.Records++; t.Records == 1 {
		t.MinKey, t.MinValue = len(key), len(value)
	}
	t.KeyBytes, t.MinKey, t.MaxKey = t.KeyBytes+int64(len(key)), min(t.MinKey, len(key)), max(t.MaxKey, len(key))
	t.ValueBytes, t.MinValue, t.MaxValue = t.ValueBytes+int64(len(value)), min(t.MinValue, len(value)), max(t.MaxValue, len(value))
	t.Text = t.Text || c.NoIntMap || r.Deleted || !c.isInteger(key) || r.HasValue && !c.isInteger(value) || t.MinValue == 0 && t.MaxValue > 0
	c.keys.Add(key)
	c.addHash(c.hasher.Hash(key))

	if lot := c.random.Uint64(); lot <= math.MaxUint64>>c.thinning {
		value = value[:min(len(value), sampleValue)]
		c.sample = append(c.sample, record{bytes.Clone(key), bytes.Clone(value), lot})
		c.sampled += len(key) + len(value)
	}
	for len(c.sample) > sampleRecords || c.sampled > sampleBytes {
		c.thinning++
		c.sample = slices.DeleteFunc(c.sample, func(r record) bool {
			drop := r.lot > math.MaxUint64>>c.thinning
			if drop {
				c.sampled -= len(r.key) + len(r.value)
			}
			return drop
		})
	}
}

func (c *Collector) isInteger(text []byte) bool {
	if c.Thousands != "" && input.ThousandsMark(text) == c.Thousands {
		text = bytes.ReplaceAll(text, []byte(c.Thousands), nil)
	}
	return input.IsPlainInteger(text)
}

func (c *Collector) addHash(hash uint64) {
	if c.repeated || hash > math.MaxUint64>>c.hashThinning {
		return
	}
	if c.hashes = append(c.hashes, hash); len(c.hashes) == maxHashes && !c.findRepeat() {
		c.hashThinning++
		kept, _ := slices.BinarySearch(c.hashes, math.MaxUint64>>c.hashThinning)
		c.hashes = c.hashes[:kept]
	}
}

func (c *Collector) findRepeat() bool {
	slices.Sort(c.hashes)
	for i := 1; i < len(c.hashes) && !c.repeated; i++ {
		c.repeated = c.hashes[i] == c.hashes[i-1]
	}
	return c.repeated
}

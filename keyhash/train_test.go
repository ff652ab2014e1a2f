package keyhash_test

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dovetail/dovetail/keyhash"
)

// generate returns keys that are constant but for one of so many symbols at each of some offsets,
// which count from the end if they are negative.
func generate(n int, length func(*rand.Rand) int, symbols int, offsets ...int) (keys [][]byte) {
	r := rand.New(rand.NewPCG(4, 4))
	for range n {
		key := bytes.Repeat([]byte("."), length(r))
		for _, at := range offsets {
			key[(at+len(key))%len(key)] = byte(r.IntN(symbols))
		}
		keys = append(keys, key)
	}
	return keys
}

func fixed(n int) func(*rand.Rand) int { return func(*rand.Rand) int { return n } }

func span(from, to int) (offsets []int) {
	for ; from < to; from++ {
		offsets = append(offsets, from)
	}
	return offsets
}

func TestTrainingFindsTheBytesThatVary(t *testing.T) {
	for name, c := range map[string]struct {
		keys   [][]byte
		want   []keyhash.Window
		faster bool
	}{
		"in the middle": {generate(5000, fixed(1024), 26, span(32, 40)...), []keyhash.Window{{32, 8}}, true},
		"at the end":    {generate(5000, func(r *rand.Rand) int { return 90 + r.IntN(40) }, 256, span(-12, -4)...), []keyhash.Window{{-12, 8}}, true},
		"in two places": {generate(5000, fixed(200), 4, append(span(16, 24), span(100, 108)...)...), []keyhash.Window{{16, 8}, {100, 8}}, true},
		"short keys":    {generate(5000, fixed(8), 256, span(0, 8)...), []keyhash.Window{{0, 8}}, false},
		"tiny keys":     {generate(5000, fixed(3), 256, 0, 1, 2), nil, false},
		"no keys":       {nil, nil, false},
	} {
		result := keyhash.Train(c.keys, keyhash.ForTable(1e6))
		got := result.Hasher.Windows()
		slices.SortFunc(got, func(a, b keyhash.Window) int { return a.Offset - b.Offset })
		if !slices.Equal(got, c.want) || result.Faster != c.faster {
			t.Errorf("%s: learned %v, faster %v; want %v, %v", name, got, result.Faster, c.want, c.faster)
		}
	}
}

func TestEntropyIsMeasuredAndTooLittleMeansTheFullHash(t *testing.T) {
	// One bit in each of forty places, of which no window can span two.
	var offsets []int
	for i := range 40 {
		offsets = append(offsets, 10*i)
	}
	result := keyhash.Train(generate(8000, fixed(400), 2, offsets...), keyhash.ForTable(1e6))
	if result.Hasher.Learned() || len(result.Steps) != 8 {
		t.Fatalf("learned %v in %d steps", result.Hasher.Windows(), len(result.Steps))
	}
	for i, step := range result.Steps {
		if math.Abs(step.Entropy-float64(i+1)) > 0.1 || step.AtLeast {
			t.Errorf("step %d is %+v, want %d bits", i, step, i+1)
		}
	}
}

func TestStricterGoalsTakeMoreWindows(t *testing.T) {
	keys := generate(20_000, fixed(120), 4, span(0, 120)...) // 16 bits a window
	for want, goal := range map[int]keyhash.Goal{
		1: keyhash.ForTable(100), 2: keyhash.ForPartition(64), 3: keyhash.ForFilter(1e6, 1e-4), 4: keyhash.ForLocator(1e10),
	} {
		if got := keyhash.Train(keys, goal).Hasher.Windows(); len(got) != want {
			t.Errorf("%.1f bits take the windows %v, want %d", goal.Bits(), got, want)
		}
	}
}

func TestSampleIsBoundedAndOwesNothingToOrder(t *testing.T) {
	for _, c := range []struct{ keys, width, least, most int }{{1000, 4, 1000, 1000}, {300_000, 6, 1 << 15, 1 << 16}, {6000, 4096, 1000, 2048}} {
		var forward, backward keyhash.Sampler
		for i := range c.keys {
			forward.Add(fmt.Appendf(nil, "%0*d", c.width, i))
			backward.Add(fmt.Appendf(nil, "%0*d", c.width, c.keys-1-i))
			backward.Add(fmt.Appendf(nil, "%0*d", c.width, i/2))
		}
		keys := forward.Keys()
		if len(keys) < c.least || len(keys) > c.most || !slices.EqualFunc(keys, backward.Keys(), bytes.Equal) {
			t.Errorf("%+v: the samples have %d and %d keys, or differ", c, len(keys), len(backward.Keys()))
		}
	}
}

func Example() {
	var sampler keyhash.Sampler
	for id := range 20_000 {
		sampler.Add(fmt.Appendf(nil, "https://example.com/catalogue/items/%08d/details?language=en&currency=eur", id*4999))
	}
	result := keyhash.Train(sampler.Keys(), keyhash.ForTable(20_000))
	fmt.Printf("%+v %v\n", result.Hasher.Windows(), result.Faster)
	// Output: [{Offset:36 Width:8}] true
}

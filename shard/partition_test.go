package shard_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/keyhash"
	"github.com/dovetail/dovetail/shard"
)

func partitioner(t *testing.T, shards int, scheme shard.Scheme, h *keyhash.Hasher) *shard.Partitioner {
	t.Helper()
	p, err := shard.NewPartitioner(shards, scheme, h)
	must(t, err)
	return p
}

// The vectors of spec/SHARDS.md, and more at the largest number of shards. They must never change.
func TestFrozenPartitions(t *testing.T) {
	learned, err := keyhash.New(7, keyhash.Window{Offset: 2, Width: 8})
	must(t, err)
	const int42 = "\x2a\x00\x00\x00\x00\x00\x00\x00"
	for _, c := range []struct {
		key            string
		hasher         *keyhash.Hasher
		multiply, jump [3]int
	}{
		{"", nil, [3]int{14, 3683, 1931440745}, [3]int{5, 3057, 1070037253}},
		{"apple", nil, [3]int{6, 1781, 934166018}, [3]int{5, 3693, 901912039}},
		{"dovetail joint", nil, [3]int{0, 245, 128611540}, [3]int{6, 28, 1366080821}},
		{"dovetail joint", learned, [3]int{0, 202, 106268224}, [3]int{6, 2688, 1936219301}},
		{int42, nil, [3]int{14, 3837, 2011987171}, [3]int{0, 2184, 897557307}},
	} {
		for i, shards := range []int{16, 4096, math.MaxInt32} {
			for scheme, want := range map[shard.Scheme]int{shard.Multiply: c.multiply[i], shard.Jump: c.jump[i]} {
				p := partitioner(t, shards, scheme, c.hasher)
				if got := p.Shard([]byte(c.key)); got != want || c.key == int42 && p.ShardInt(42) != want {
					t.Errorf("%q by %v is in shard %d of %d, want %d", c.key, scheme, got, shards, want)
				}
			}
		}
	}
}

// wantEven checks that no count is more than 5% from the mean.
func wantEven(t *testing.T, what string, counts []int) {
	t.Helper()
	var mean float64
	for _, n := range counts {
		mean += float64(n) / float64(len(counts))
	}
	if float64(slices.Min(counts)) < 0.95*mean || float64(slices.Max(counts)) > 1.05*mean {
		t.Errorf("%s: uneven: %d", what, counts)
	}
}

func TestSixteenShardsAreEven(t *testing.T) {
	ids := span(0, 160000)
	for name, keys := range map[string][][]byte{
		"paths":    each(ids, keyOf),
		"decimals": each(ids, func(id uint64) []byte { return fmt.Append(nil, id) }),
		"strides":  each(ids, func(id uint64) []byte { return fmt.Appendf(nil, "%016x", id<<20) }),
	} {
		var sampler keyhash.Sampler
		for _, key := range keys {
			sampler.Add(key)
		}
		for _, h := range []*keyhash.Hasher{nil, keyhash.Train(sampler.Keys(), keyhash.ForPartition(16)).Hasher} {
			for _, scheme := range []shard.Scheme{shard.Multiply, shard.Jump} {
				p, shards, counts := partitioner(t, 16, scheme, h), make([]int, len(keys)), make([]int, 16)
				p.ShardBatch(keys, shards)
				for i, n := range shards {
					if counts[n]++; n != p.Shard(keys[i]) {
						t.Fatalf("%q is in shard %d, but in %d by batch", keys[i], p.Shard(keys[i]), n)
					}
				}
				wantEven(t, fmt.Sprint(name, " ", scheme, " ", p.Hasher().Windows()), counts)
			}
		}
	}
}

func TestJumpMovesTheFewestKeys(t *testing.T) {
	const keys = 100000
	for _, n := range []int{1, 2, 3, 7, 16, 100} {
		before, after, moved := partitioner(t, n, shard.Jump, nil), partitioner(t, n+1, shard.Jump, nil), 0
		for key := range uint64(keys) {
			if from, to := before.ShardInt(key), after.ShardInt(key); from != to {
				if moved++; to != n {
					t.Fatalf("%d moves between old shards, from %d to %d", key, from, to)
				}
			}
		}
		if want := keys / float64(n+1); math.Abs(float64(moved)-want) > 4*math.Sqrt(want) {
			t.Errorf("%d keys move to shard %d, want about %.0f", moved, n, want)
		}
	}
}

func TestBadPartitioner(t *testing.T) {
	_, err := shard.NewPartitioner(0, shard.Multiply, nil)
	wantError(t, err, nil, "choose from 1")
	_, err = shard.NewPartitioner(2, 9, nil)
	wantError(t, err, nil, "scheme")
}

func TestFrozenPlaces(t *testing.T) {
	for n, want := range map[int]string{
		0: "oak cedar birch ash", 1: "ash oak cedar birch", 2: "birch cedar oak ash", 4095: "oak cedar ash birch",
	} {
		nodes := []string{"cedar", "ash", "oak", "ash", "birch"}
		if got := strings.Join(shard.Place(n, nodes), " "); got != want || strings.Join(nodes, " ") != "cedar ash oak ash birch" {
			t.Errorf("shard %d: %s, want %s; the nodes are now %s", n, got, want, nodes)
		}
	}
	if got := shard.Place(0, nil); len(got) != 0 {
		t.Errorf("no nodes give %q", got)
	}
}

func TestPlaceMovesTheFewestShards(t *testing.T) {
	nodes := each(span(0, 5), func(id uint64) string { return fmt.Sprint("node-", id) })
	counts := make([]int, len(nodes))
	for n := range 30000 {
		ranked, gone := shard.Place(n, nodes), nodes[n%len(nodes)]
		counts[slices.Index(nodes, ranked[0])]++
		without := func(names []string) []string {
			return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return name == gone })
		}
		if got := shard.Place(n, without(nodes)); !slices.Equal(got, without(ranked)) {
			t.Fatalf("shard %d: %s, but %s without %s", n, ranked, got, gone)
		}
	}
	wantEven(t, "nodes", counts)
}

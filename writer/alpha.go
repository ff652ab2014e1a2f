package writer

import (
	"errors"
	"math"
	"math/bits"
	"sort"

	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/internal/tetris"
)

// writeAlphaPerfect writes the smallest encoding that leaves enough keys alone in a slot. If that
// is the perfect hash itself, it returns errUnfit. The share is counted on the real keys, never assumed.
func (w *LocatorWriter) writeAlphaPerfect(pairs *extsort.Pairs, keys *extsort.Log) (params []byte, err error) {
	n := pairs.Len()
	least := uint64(math.Ceil(w.opts.Alpha * float64(n)))
	if w.params.Alone, err = w.aloneUnderPlainHash(pairs, keys != nil); err != nil || w.params.Alone >= least {
		return container.EncodeParams(&w.params), err
	}
	perfect := tetris.PlanFor(n)
	sample, err := firstGroups(pairs, &perfect)
	if err != nil {
		return nil, err
	}
	tooMany := perfect.Buckets * perfectMove / looseMove
	buckets := 1 + uint64(sort.Search(int(tooMany), func(i int) bool {
		return shareAlone(sample, tetris.NewPlan(perfect.Groups, uint64(i)+1)) >= w.opts.Alpha
	}))
	for err = errUnfit; buckets < tooMany && errors.Is(err, errUnfit); buckets += buckets/100 + 1 {
		params, err = w.writeTetris(pairs, keys, tetris.NewPlan(perfect.Groups, buckets), looseMove, least)
	}
	return params, err
}

// aloneUnderPlainHash counts the keys that are alone when a hash is simply scaled to a slot,
// which stores nothing and leaves about 1/e of them so.
func (w *LocatorWriter) aloneUnderPlainHash(pairs *extsort.Pairs, sharedOK bool) (alone uint64, err error) {
	var last, inSlot uint64
	err = w.eachPair(pairs, sharedOK, func(p extsort.Pair) error {
		if slot, _ := bits.Mul64(p.Key, pairs.Len()); slot != last {
			last, inSlot = slot, 0
		}
		switch inSlot++; inSlot {
		case 1:
			alone++
		case 2:
			alone--
		}
		return nil
	})
	return alone, err
}

// firstGroups returns the hashes of enough groups to estimate a share to within about 0.001.
func firstGroups(pairs *extsort.Pairs, plan *tetris.Plan) ([][]uint64, error) {
	groups := make([][]uint64, min(plan.Groups, 24))
	enough := errors.New("enough")
	err := pairs.Each(func(sorted []extsort.Pair) error {
		for i := range sorted {
			g, _ := plan.Locate(sorted[i].Key)
			if g >= uint64(len(groups)) {
				return enough
			}
			if len(groups[g]) < tetris.MaxGroup {
				groups[g] = appendDistinct(groups[g], sorted[i:i+1])
			}
		}
		return nil
	})
	if errors.Is(err, enough) {
		err = nil
	}
	return groups, err
}

func shareAlone(groups [][]uint64, plan tetris.Plan) float64 {
	var packer tetris.Packer
	var alone, all uint64
	moves, slots := make([]uint16, plan.Buckets), make([]uint16, tetris.MaxGroup)
	for _, hashes := range groups {
		alone += packer.PackLoose(&plan, hashes, moves, slots)
		all += uint64(len(hashes))
	}
	return float64(alone) / float64(max(all, 1))
}

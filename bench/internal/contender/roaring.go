package contender

import (
	"errors"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/pages"
)

var roaringBitmap = Contender{
	Name: "roaring", Settings: "32-bit, run-optimised, frozen and mapped",
	Build: func(path string, keys keyset.List) error {
		narrow := make([]uint32, keys.Len())
		for i, key := range keys.Ints() {
			narrow[i] = uint32(key)
		}
		bitmap := roaring.BitmapOf(narrow...)
		bitmap.RunOptimize()
		frozen, err := bitmap.Freeze()
		if err != nil {
			return err
		}
		return writeDurably(path, frozen)
	},
	Open: func(path string, _ keyset.List) (Handle, error) {
		frozen, unmap, err := pages.Map(path)
		if err != nil {
			return Handle{}, err
		}
		bitmap := roaring.New()
		if err := bitmap.FrozenView(frozen); err != nil {
			return Handle{}, errors.Join(err, unmap())
		}
		return Handle{Close: unmap, Get: func(q keyset.Queries, answers []uint64) error {
			keys := q.Ints()
			for i := range keys {
				key := keys[q.Turn(i, answers)]
				answers[i] = answer(0, bitmap.Contains(uint32(key)))
			}
			return nil
		}}, nil
	},
}

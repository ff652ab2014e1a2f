package contender

import (
	"bytes"
	"errors"

	"github.com/FastFilter/xorfilter"
	"github.com/cespare/xxhash/v2"

	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/pages"
)

var binaryFuse = Contender{
	Name: "fuse8", Settings: "xorfilter's BinaryFuse8, mapped, its keys hashed with XXH64",
	Build: func(path string, keys keyset.List) error {
		hashes := make([]uint64, keys.Len())
		for i := range hashes {
			hashes[i] = xxhash.Sum64(keys.At(i))
		}
		filter, err := xorfilter.PopulateBinaryFuse8(hashes)
		if err != nil {
			return err
		}
		var saved bytes.Buffer
		if err := filter.Save(&saved); err != nil {
			return err
		}
		return writeDurably(path, saved.Bytes())
	},
	Open: func(path string, _ keyset.List) (Handle, error) {
		saved, unmap, err := pages.Map(path)
		if err != nil {
			return Handle{}, err
		}
		filter, err := xorfilter.LoadBinaryFuse8(bytes.NewReader(saved))
		if err != nil {
			return Handle{}, errors.Join(err, unmap())
		}
		// The fingerprints end the file. Read there, they have the same pages as Dovetail's.
		filter.Fingerprints = saved[len(saved)-len(filter.Fingerprints):]
		return Handle{Close: unmap, Get: func(q keyset.Queries, answers []uint64) error {
			for i := range q.Keys {
				key := q.Keys[q.Turn(i, answers)]
				answers[i] = answer(0, filter.Contains(xxhash.Sum64(key)))
			}
			return nil
		}}, nil
	},
}

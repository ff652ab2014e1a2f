package writer

import (
	"errors"

	"github.com/dovetail/dovetail/internal/extsort"
)

// errNeedKeys is how an attempt that has only hashes says that two of them are equal, or that it
// needs the keys for some other reason.
var errNeedKeys = errors.New("the keys are needed")

// withHashes runs attempt on pairs of each added record's hash and number. This is how the kinds
// that keep no key bytes are built.
//
// Sorting pairs is several times faster than sorting keys, so the first attempt gets only pairs,
// with keys nil. If it returns errNeedKeys, the keys are sorted too, the duplicate policy is
// applied, and the second attempt gets pairs for the records that are left, and their hashLog.
func (b *build) withHashes(hash func(key []byte) uint64, attempt func(pairs *extsort.Pairs, keys *extsort.Log) error) error {
	try := func(from records, hashOf func(*extsort.Record) uint64, keys *extsort.Log) error {
		pairs := b.newPairs()
		defer pairs.Close()
		err := from("hashing", func(r *extsort.Record) error {
			pairs.Add(hashOf(r), number(r))
			return pairs.Err()
		})
		if err != nil {
			return err
		}
		return attempt(pairs, keys)
	}
	added := b.recordsOf(b.added, 0)
	if err := try(added, func(r *extsort.Record) uint64 { return hash(r.Key) }, nil); !errors.Is(err, errNeedKeys) {
		return err
	}
	keys, err := b.sortByHash(added, hash)
	if err != nil {
		return err
	}
	defer keys.Close()
	return try(b.recordsOf(keys, hashLen), hashOf, keys)
}

// eachPair is pairs.Each with progress. Unless sharedOK, it returns errNeedKeys at the first two
// pairs that have one key.
func (b *build) eachPair(pairs *extsort.Pairs, sharedOK bool, yield func(extsort.Pair) error) error {
	meter := b.meter("packing", pairs.Len())
	var last uint64
	return pairs.Each(func(sorted []extsort.Pair) error {
		for i, p := range sorted {
			if p.Key == last && !sharedOK && (i > 0 || meter.Done > 0) {
				return errNeedKeys
			}
			if err := yield(p); err != nil {
				return err
			}
			last = p.Key
		}
		return meter.tick(len(sorted), 0)
	})
}

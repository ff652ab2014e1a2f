package contender

import (
	"errors"
	"os"

	"github.com/blevesearch/vellum"

	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/pages"
)

var vellumFST = Contender{
	Name: "vellum", Settings: "mapped, with a reader that allocates nothing; its values are integers, and ascending ones are its best case", Slow: true,
	Build: func(path string, keys keyset.List) error {
		f, err := os.Create(path)
		if err != nil {
			return err
		}
		defer f.Close()
		builder, err := vellum.New(f, nil)
		for i := 0; i < keys.Len() && err == nil; i++ {
			err = builder.Insert(keys.At(i), uint64(i))
		}
		if err != nil {
			return err
		}
		return errors.Join(builder.Close(), pages.Sync(path))
	},
	Open: func(path string, _ keyset.List) (Handle, error) {
		fst, err := vellum.Open(path)
		if err != nil {
			return Handle{}, err
		}
		return Handle{Close: fst.Close, Get: func(q keyset.Queries, answers []uint64) error {
			r, err := fst.Reader()
			if err != nil {
				return err
			}
			for i, key := range q.Keys {
				value, found, err := r.Get(key)
				if err != nil {
					return err
				}
				answers[i] = answer(value, found)
			}
			return nil
		}}, nil
	},
}

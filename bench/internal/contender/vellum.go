package contender

import (
	"bytes"
	"errors"
	"io"
	"os"

	"github.com/blevesearch/vellum"

	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/pages"
)

var vellumFST = Contender{
	Name: "vellum", Slow: true,
	Settings: "mapped, a reader that allocates nothing, suffixes shared where that saves a tenth; ascending values are its best case",
	Build: func(path string, keys keyset.List) error {
		f, err := os.Create(path)
		if err != nil {
			return err
		}
		defer f.Close()
		return errors.Join(vellumWrite(f, keys, keys.Len(), vellumOptions(keys)), pages.Sync(path))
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
			for i := range q.Keys {
				key := q.Keys[q.Turn(i, answers)]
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

// vellumOptions tries the first keys both ways. Looking for shared suffixes where there are none,
// as in UUIDs, takes most of a build's time.
func vellumOptions(keys keyset.List) *vellum.BuilderOpts {
	var shared, plain bytes.Buffer
	n, noSharing := min(keys.Len()/50, 2000), &vellum.BuilderOpts{Encoder: 1, RegistryMRUSize: 2}
	if vellumWrite(&shared, keys, n, nil) == nil && vellumWrite(&plain, keys, n, noSharing) == nil && 10*shared.Len() > 9*plain.Len() {
		return noSharing
	}
	return nil
}

func vellumWrite(w io.Writer, keys keyset.List, n int, options *vellum.BuilderOpts) error {
	builder, err := vellum.New(w, options)
	for i := 0; i < n && err == nil; i++ {
		err = builder.Insert(keys.At(i), uint64(i))
	}
	if err != nil {
		return err
	}
	return builder.Close()
}

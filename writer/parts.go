package writer

import (
	"errors"

	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/internal/mix"
)

// errUnfit is how an encoding says, before it has written anything, that it does not suit the keys,
// so that another is tried.
var errUnfit = errors.New("the encoding does not suit the keys")

// partJob is the work on one part of a compact encoding. Once stored, it is used for another part.
type partJob interface {
	// add takes the part's next pair, and reports whether there is room for it.
	add(extsort.Pair) bool
	// pack runs on a goroutine of its own.
	pack(part uint64)
	// store runs on the caller's goroutine, in the order of the parts.
	store() error
}

// parting says how sorted pairs are cut into parts: into equal ranges of hashes, whose number depends
// only on the keys. The workers and the memory limit decide only how many parts are under way at once.
type parting struct {
	parts  uint64
	memory int64 // that a job takes
	newJob func() partJob
}

// packParts has each part packed and stored. It returns errUnfit if one is too large.
func (b *build) packParts(pairs *extsort.Pairs, sharedOK bool, p parting) error {
	type flight struct {
		partJob
		done chan struct{}
	}
	var inFlight []flight
	defer func() {
		for _, f := range inFlight {
			<-f.done
		}
	}()
	// Besides those in flight, one job is being filled. With no room for two, it waits for itself.
	most := int(min(int64(b.opts.Workers), b.opts.MemoryLimit/4/p.memory))
	open, part := p.newJob(), uint64(0)
	submit := func() error {
		f := flight{open, make(chan struct{})}
		go func(part uint64) {
			defer close(f.done)
			f.pack(part)
		}(part)
		inFlight, open = append(inFlight, f), nil
		if part++; part == p.parts {
			most = 0
		}
		for len(inFlight) > most {
			<-inFlight[0].done
			inFlight, open = inFlight[1:], inFlight[0].partJob
			if err := open.store(); err != nil {
				return err
			}
		}
		if open == nil {
			open = p.newJob()
		}
		return nil
	}
	err := b.eachPair(pairs, sharedOK, func(pair extsort.Pair) error {
		for part < mix.Scale(pair.Key, p.parts) {
			if err := submit(); err != nil {
				return err
			}
		}
		if !open.add(pair) {
			return errUnfit
		}
		return nil
	})
	for err == nil && part < p.parts {
		err = submit()
	}
	return err
}

package writer

import (
	"errors"
	"fmt"
	"iter"

	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/internal/rules"
	"github.com/dovetail/dovetail/reader"
)

// Versions is what a merge's inputs hold for one key. [MergeOptions.Resolve] reads as much of it as
// it needs with All, and says what the output holds with Keep or Delete. If it calls neither, the
// key is left out, and any segment that is older than the inputs shows through.
//
// A Versions and its slices are valid only until Resolve returns, and only on its goroutine.
type Versions struct {
	resolve func(*Versions) error
	s       *stream // nil between the calls of resolve
	yield   func(*extsort.Record) error
	err     error

	read    bool           // the stream's record has been shown
	done    bool           // the stream has left the key
	kept    extsort.Record // the last one
	anyKept bool

	// Resolve sees only copies, so nothing that it does with a slice can harm the merge.
	key, value []byte
}

// ask is the keeper that calls Resolve.
func (v *Versions) ask(s *stream, yield func(*extsort.Record) error) error {
	v.s, v.yield, v.read, v.done, v.anyKept = s, yield, false, false, false
	v.key, v.kept.Key = append(v.key[:0], s.key...), append(v.kept.Key[:0], s.key...)
	defer func() { v.s = nil }()
	if err := v.resolve(v); v.err == nil && err != nil {
		v.err = fmt.Errorf("resolving key %s: %w", quote(v.kept.Key), err)
	}
	if !v.done && v.err == nil {
		s.next()
	}
	return v.err
}

// Key returns the key.
func (v *Versions) Key() []byte { return v.key }

// All returns the key's records, each with the index of its input, from the newest input to the
// oldest. Tombstones are among them, and so is what they hide. One input's values come in the order
// stored. A record's value is valid until the next record.
//
// The records are read as the loop asks for them, and only once: a second loop goes on from where
// the first stopped. If reading fails, the loop ends early and the merge fails.
func (v *Versions) All() iter.Seq2[int, reader.Record] {
	return func(yield func(int, reader.Record) bool) {
		for v.advance() {
			r := v.s.record
			shown := reader.Record{Key: v.key, Deleted: r.Deleted}
			if !r.Deleted {
				v.value = append(v.value[:0], r.Value...)
				shown.Value = v.value
			}
			if !yield(int(r.Origin), shown) {
				return
			}
		}
	}
}

// advance reports whether the stream could be moved to a record of the key that has not been shown.
func (v *Versions) advance() bool {
	if v.s == nil || v.done {
		return false
	}
	if v.read {
		v.s.next()
		v.done = !v.s.sameKey()
	}
	v.read = true
	return !v.done
}

// Keep gives the key a value in the output, after those that it has been given. The caller may
// reuse the slice. If the value cannot be written, the merge fails once Resolve returns.
func (v *Versions) Keep(value []byte) { v.put(value, false) }

// Delete gives the key a tombstone in the output, unless DropDeleted is set. A tombstone must be
// its key's only record, or the merge fails.
func (v *Versions) Delete() { v.put(nil, true) }

var errNotAlone = errors.New("a tombstone must be its key's only record: call Delete once, or only Keep")

func (v *Versions) put(value []byte, deleted bool) {
	if v.s == nil {
		panic("writer: a Versions was used after Resolve had returned")
	}
	if v.err != nil {
		return
	}
	err := rules.CheckRecord(v.kept.Key, value)
	if v.anyKept && (deleted || v.kept.Deleted) {
		err = errNotAlone
	}
	if err != nil {
		v.err = fmt.Errorf("resolving key %s: %w", quote(v.kept.Key), err)
		return
	}
	v.kept.Value, v.kept.Deleted, v.kept.Repeat, v.anyKept = value, deleted, v.anyKept, true
	v.err = v.yield(&v.kept)
}

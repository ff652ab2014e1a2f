package mmapidx

import (
	"errors"
	"iter"
	"sync/atomic"

	"github.com/dovetail/dovetail/reader"
)

// Stack is a set of segments that can be swapped while readers run. It is read through snapshots,
// which answer as a [reader.Stack] does: the newest segment that has a record for a key decides.
// It is safe for concurrent use, and takes no lock.
//
// A stack holds its own references to its segments' files, so an Index may be closed as soon as it
// has been given to one. The file stays mapped until no stack and no snapshot has it.
type Stack struct {
	current atomic.Pointer[version] // nil after Close
}

// version is one set of segments. The stack holds a reference to it, and so does each snapshot.
type version struct {
	refs     atomic.Int64
	mappings []*mapping
	r        *reader.Stack
}

func newVersion(oldestFirst []*Index) (*version, error) {
	v := new(version)
	v.refs.Store(1)
	var readers []*reader.Map
	for _, ix := range oldestFirst {
		if ix.closed.Load() || !retain(&ix.m.refs) {
			return nil, errors.Join(ErrClosed, v.release())
		}
		v.mappings, readers = append(v.mappings, ix.m), append(readers, ix.r)
	}
	// Finding the levels reads each segment's first and last key.
	g := guard{ending: unchanging, mappings: v.mappings, stacked: true}
	if err := g.do(func() error { v.r = reader.NewStack(readers...); return nil }); err != nil {
		return nil, errors.Join(err, v.release())
	}
	return v, nil
}

func (v *version) release() (err error) {
	if v.refs.Add(-1) == 0 {
		for _, m := range v.mappings {
			err = errors.Join(err, m.release())
		}
	}
	return err
}

// NewStack returns a stack of the given segments, which may be none.
func NewStack(oldestFirst ...*Index) (*Stack, error) {
	v, err := newVersion(oldestFirst)
	if err != nil {
		return nil, err
	}
	s := new(Stack)
	s.current.Store(v)
	return s, nil
}

// Swap replaces the stack's segments, all at once. Snapshots taken before keep the old ones.
// Every segment must be open, including those that the stack has already.
func (s *Stack) Swap(oldestFirst ...*Index) error {
	v, err := newVersion(oldestFirst)
	if err != nil {
		return err
	}
	for {
		old := s.current.Load()
		if old == nil {
			return errors.Join(ErrClosed, v.release())
		}
		if s.current.CompareAndSwap(old, v) {
			return old.release()
		}
	}
}

// Close drops the stack's segments. Snapshots stay valid. A second call returns [ErrClosed].
func (s *Stack) Close() error {
	old := s.current.Swap(nil)
	if old == nil {
		return ErrClosed
	}
	return old.release()
}

func (s *Stack) acquire(snap *Snapshot) error {
	for {
		v := s.current.Load()
		if v == nil {
			return ErrClosed
		}
		if retain(&v.refs) {
			snap.v, snap.ending, snap.mappings, snap.stacked = v, unchanging, v.mappings, true
			return nil
		}
	}
}

// AppendGet looks a key up in the current segments, and appends a copy of its value to buf.
// For many lookups, a snapshot is faster.
func (s *Stack) AppendGet(buf, key []byte) (value []byte, ok bool, err error) {
	var snap Snapshot
	if err := s.acquire(&snap); err != nil {
		return buf, false, err
	}
	defer snap.Release()
	return snap.AppendGet(buf, key)
}

// Snapshot is the segments that a stack had at one moment. Its files stay mapped, and so the slices
// that it returns stay valid, until it is released. It is safe for concurrent use.
type Snapshot struct {
	guard
	v *version
}

// Snapshot returns the current segments. The caller must release it.
func (s *Stack) Snapshot() (*Snapshot, error) {
	snap := new(Snapshot)
	if err := s.acquire(snap); err != nil {
		return nil, err
	}
	return snap, nil
}

// Release lets go of the snapshot's files. A second call does nothing.
func (s *Snapshot) Release() {
	if !s.closed.Swap(true) {
		_ = s.v.release() // the files were only read, so nothing is lost if unmapping one fails
	}
}

// Get is [Index.Get] for the snapshot.
func (s *Snapshot) Get(key []byte) (value []byte, ok bool, err error) {
	if !s.admit() {
		return nil, false, ErrClosed
	}
	c := s.begin()
	defer c.rescue(&err)
	v, found, err := s.v.r.Get(key)
	if err != nil || !s.intact() {
		return nil, false, c.fail(err)
	}
	c.leave()
	return v, found, nil
}

// Lookup is [Index.Lookup] for the snapshot.
func (s *Snapshot) Lookup(key []byte) (value []byte, state reader.State, err error) {
	return answer(&s.guard, func() ([]byte, reader.State, error) { return s.v.r.Lookup(key) })
}

// AppendGet is [Index.AppendGet] for the snapshot.
func (s *Snapshot) AppendGet(buf, key []byte) (value []byte, ok bool, err error) {
	if value, ok, err = answer(&s.guard, func() ([]byte, bool, error) { return s.v.r.AppendGet(buf, key) }); err != nil {
		value = buf
	}
	return value, ok, err
}

// GetBatch is [Index.GetBatch] for the snapshot.
func (s *Snapshot) GetBatch(keys, values [][]byte) error {
	return batch(&s.guard, len(keys), values, func() error { return s.v.r.GetBatch(keys, values) })
}

// Values is [Index.Values] for the snapshot.
func (s *Snapshot) Values(key []byte) iter.Seq2[[]byte, error] {
	return guarded(&s.guard, s.v.r.Values(key))
}

// Scan returns, in key order, the records within bounds that no newer segment hides. Every segment
// must be in key order. See [reader.Stack.Scan].
func (s *Snapshot) Scan(bounds reader.Bounds) iter.Seq2[reader.Record, error] {
	return guarded(&s.guard, s.v.r.Scan(bounds))
}

// Floor is [Index.Floor] for the snapshot.
func (s *Snapshot) Floor(key []byte) (r reader.Record, ok bool, err error) {
	return answer(&s.guard, func() (reader.Record, bool, error) { return s.v.r.Floor(key) })
}

// LongestPrefix is [Index.LongestPrefix] for the snapshot.
func (s *Snapshot) LongestPrefix(key []byte) (r reader.Record, ok bool, err error) {
	return answer(&s.guard, func() (reader.Record, bool, error) { return s.v.r.LongestPrefix(key) })
}

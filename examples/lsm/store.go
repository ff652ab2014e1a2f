// Package lsm is a small log-structured store, made of Dovetail segments.
//
// Writes go to a memtable. A flush turns that into a segment, and compactions merge segments into
// ever deeper levels. A catalogue lists the segments that count, and replacing it is the only step
// that commits anything. There is no write-ahead log, so a crash loses the writes since the last flush.
// One process may use a folder at a time.
//
// Read store.go first, and then segments.go, compact.go, catalogue.go and scan.go.
package lsm

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"math"
	"os"
	"sync"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/keyhash"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/writer"
)

// Store is an open store. It is safe for concurrent use. Reads go on during a flush or a compaction;
// writes wait.
type Store struct {
	dir           string
	memtableBytes int
	stack         *mmapidx.Stack

	// writing is held through every change, and guards the fields up to mu.
	writing  sync.Mutex
	segments []*segment // oldest first
	next     uint64     // the number of the next segment
	hasher   *keyhash.Hasher
	pending  int // bytes written to the memtable
	closed   bool

	// The memtable changes only under both locks. A nil value is a tombstone.
	mu       sync.RWMutex
	memtable map[string][]byte
}

// Open opens the store in dir, or starts one. It flushes whenever about memtableBytes have been
// written, and compacts into segments of about that size.
func Open(dir string, memtableBytes int) (*Store, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	s := &Store{dir: dir, memtableBytes: memtableBytes, memtable: map[string][]byte{}}
	err := s.load()
	if err == nil {
		s.stack, err = mmapidx.NewStack(indexes(s.segments)...)
	}
	if err != nil {
		return nil, errors.Join(err, closeAll(s.segments))
	}
	// All segments share one hasher, so that a lookup hashes its key once. It is keyed, so that
	// nobody can choose keys that collide, which would slow lookups down.
	if n := len(s.segments); n > 0 && s.segments[n-1].index.Info().Hasher.Keyed() {
		s.hasher = s.segments[n-1].index.Info().Hasher
	} else {
		var secret [16]byte
		_, _ = rand.Read(secret[:]) // cannot fail
		s.hasher = keyhash.NewKeyed(secret)
	}
	return s, nil
}

// Get returns a copy of key's value.
func (s *Store) Get(key []byte) (value []byte, ok bool, err error) {
	s.mu.RLock()
	value, ok = s.memtable[string(key)]
	s.mu.RUnlock()
	if ok {
		return bytes.Clone(value), value != nil, nil
	}
	// A flush fills the stack before it empties the memtable, so no key falls between the two.
	return s.stack.AppendGet(nil, key)
}

// Put sets the value of key. If it starts a flush that fails, the value is still in the memtable.
func (s *Store) Put(ctx context.Context, key, value []byte) error {
	return s.write(ctx, key, append([]byte{}, value...))
}

// Delete removes key, if it is there.
func (s *Store) Delete(ctx context.Context, key []byte) error { return s.write(ctx, key, nil) }

func (s *Store) write(ctx context.Context, key, value []byte) error {
	// A record that the writer refuses would make every later flush fail.
	if len(key) > format.MaxKeyLen || len(value) > format.MaxValueLen {
		return fmt.Errorf("a key of %d bytes with a value of %d is %w", len(key), len(value), writer.ErrTooLarge)
	}
	return s.change(func() error {
		s.mu.Lock()
		s.memtable[string(key)] = value
		s.mu.Unlock()
		const overhead = 64 // about what a map's entry takes
		if s.pending += overhead + len(key) + len(value); s.pending < s.memtableBytes {
			return nil
		}
		return s.flush(ctx)
	})
}

// Flush makes every write so far durable.
func (s *Store) Flush(ctx context.Context) error {
	return s.change(func() error { return s.flush(ctx) })
}

// Compact merges all segments into one, which has no tombstones and no overwritten values, or into
// none if no key is left.
func (s *Store) Compact(ctx context.Context) error {
	return s.change(func() error {
		if len(s.segments) == 0 {
			return nil
		}
		return s.merge(ctx, s.segments, max(s.deepest(), 1), math.MaxInt64)
	})
}

func (s *Store) change(f func() error) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	if s.closed {
		return mmapidx.ErrClosed
	}
	return f()
}

// Close flushes the store and lets go of its files. Scans that have begun run to their end.
// To be able to try a failed flush again, call Flush first.
func (s *Store) Close() error {
	return s.change(func() error {
		err := s.flush(context.Background())
		err = errors.Join(err, s.stack.Close(), closeAll(s.segments))
		s.closed = true
		s.emptyMemtable()
		return err
	})
}

func (s *Store) emptyMemtable() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.memtable, s.pending = map[string][]byte{}, 0
}

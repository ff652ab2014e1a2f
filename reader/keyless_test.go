package reader_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/test/harness"
	"github.com/dovetail/dovetail/writer"
)

// keyless is a locator, or a filter whose answers are all 0.
type keyless interface {
	Get(key []byte) (uint64, bool, error)
	GetBatch(keys [][]byte, values []uint64, found []bool) error
	Verify(context.Context) error
	Info() reader.Info
}

type filterAsLocator struct{ *reader.Filter }

func (f filterAsLocator) Get(key []byte) (uint64, bool, error) {
	ok, err := f.Contains(key)
	return 0, ok, err
}

func (f filterAsLocator) GetBatch(keys [][]byte, values []uint64, found []bool) error {
	clear(values)
	return f.ContainsBatch(keys, found)
}

// keylessFile is a file of storedKeys, which are every other one of keylessKeys.
type keylessFile struct {
	kind    format.Kind
	compact bool
	data    []byte
}

const storedKeys = 24_000

var keylessKeys = func() (keys [][]byte) {
	for i := range 2 * storedKeys {
		keys = append(keys, fmt.Append(nil, "key ", i))
	}
	return keys
}()

// open reads from r, or if that is nil from the file's bytes.
func (f keylessFile) open(r io.ReaderAt, opts *reader.Options) (keyless, error) {
	switch size := int64(len(f.data)); {
	case f.kind == format.Locator && r == nil:
		return reader.NewLocator(f.data, opts)
	case f.kind == format.Locator:
		return reader.NewLocatorAt(r, size, opts)
	case r == nil:
		return asLocator(reader.NewFilter(f.data, opts))
	default:
		return asLocator(reader.NewFilterAt(r, size, opts))
	}
}

func asLocator(f *reader.Filter, err error) (keyless, error) { return filterAsLocator{f}, err }

func eachKeylessFile(t *testing.T, test func(t *testing.T, f keylessFile)) {
	for _, compact := range []bool{false, true} {
		for name, c := range map[string]struct {
			opts  writer.Options
			scale uint64 // of the values, if there are any
		}{
			"slots":        {},
			"fingerprints": {opts: writer.Options{FingerprintBits: 3}},
			"wide":         {writer.Options{FingerprintBits: 32}, 0x9e3779b97f4a7c15},
			"filter":       {opts: writer.Options{FalsePositiveRate: 1e-9}},
		} {
			t.Run(fmt.Sprint(name, " compact=", compact), func(t *testing.T) {
				r := harness.Recipe{Kind: format.Locator, Options: c.opts}
				if r.Options.Compact = compact; c.opts.FalsePositiveRate > 0 {
					r.Kind = format.Filter
				}
				for i := range uint64(storedKeys) {
					if r.Records = append(r.Records, harness.Record{Key: keylessKeys[2*i]}); c.scale > 0 {
						r.Records[i].Value = harness.Number(i * c.scale)
					}
				}
				data, err := r.Bytes(t.Context())
				must(t, err)
				test(t, keylessFile{r.Kind, compact, data})
			})
		}
	}
}

func TestKeylessPathsAgreeAndAllocateNothing(t *testing.T) {
	eachKeylessFile(t, func(t *testing.T, f keylessFile) {
		keys := keylessKeys[:3001]
		values, found := make([]uint64, len(keys)), make([]bool, len(keys))
		checked, err := f.open(bytes.NewReader(f.data), nil)
		must(t, err)
		ix, err := f.open(nil, nil)
		must(t, err)
		if ix.Info().Compact != f.compact {
			t.Fatalf("Compact is %v", ix.Info().Compact)
		}
		for range 2 { // before and after every page has passed
			must(t, ix.GetBatch(keys, values, found))
			for i, key := range keys {
				want, wantOK, wantErr := checked.Get(key)
				value, ok, err := ix.Get(key)
				if must(t, errors.Join(err, wantErr)); value != want || ok != wantOK || values[i] != want || found[i] != ok || i%2 == 0 && !ok {
					t.Fatalf("%s: %d, %v, and in a batch %d, %v; want %d, %v", key, value, ok, values[i], found[i], want, wantOK)
				}
			}
			must(t, ix.Verify(t.Context()))
		}
		if n := testing.AllocsPerRun(2, func() {
			_ = ix.GetBatch(keys, values, found)
			for _, key := range keys {
				_, _, _ = ix.Get(key)
			}
		}); n > 0 {
			t.Errorf("%v allocations", n)
		}
	})
}

// slowSource counts how often a read begins while no other is under way.
type slowSource struct {
	io.ReaderAt
	active, reads, rounds atomic.Int32
}

func (s *slowSource) ReadAt(p []byte, off int64) (int, error) {
	if s.reads.Add(1); s.active.Add(1) == 1 {
		s.rounds.Add(1)
	}
	defer s.active.Add(-1)
	time.Sleep(2 * time.Millisecond)
	return s.ReaderAt.ReadAt(p, off)
}

func TestKeylessBatchesReadALevelAtATime(t *testing.T) {
	eachKeylessFile(t, func(t *testing.T, f keylessFile) {
		s := &slowSource{ReaderAt: bytes.NewReader(f.data)}
		ix, err := f.open(s, nil)
		must(t, err)
		s.rounds.Store(0)
		must(t, ix.GetBatch(keylessKeys[:64], make([]uint64, 64), make([]bool, 64)))
		// One key at a time, the filters take over 20 rounds and the wide locators over 40.
		if rounds := s.rounds.Load(); rounds > 14 {
			t.Errorf("%d reads in %d rounds", s.reads.Load(), rounds)
		}
	})
}

// Under the tag purego, this also shows that no unchecked read leaves the file.
func TestForgedKeylessFilesNeverPanic(t *testing.T) {
	eachKeylessFile(t, func(t *testing.T, f keylessFile) {
		if !f.compact {
			return
		}
		sound, keys := f.data, keylessKeys[:500]
		values, found := make([]uint64, len(keys)), make([]bool, len(keys))
		// forge changes a section and mends the checksums. It returns what opening or Verify says.
		forge := func(id container.ID, change func(section []byte)) error {
			layout := harness.Split(sound)
			change(layout.Bytes(id))
			f.data = layout.Join()
			ix, err := f.open(nil, &reader.Options{SkipChecksums: true}) // so that the unchecked paths run
			if err != nil {
				return err
			}
			_ = ix.GetBatch(keys, values, found)
			for _, key := range keys {
				if slot, _, _ := ix.Get(key); id != container.Params && !ix.Info().HasValues && slot >= storedKeys {
					t.Fatalf("forged %v gives slot %d", id, slot)
				}
			}
			return ix.Verify(t.Context())
		}
		le := binary.LittleEndian
		for at := 0; at < len(harness.Split(sound).Bytes(container.Params)); at += 8 {
			for _, v := range []uint64{0, 1, 33, 1023, 1 << 40, 1 << 61, 1<<64 - 1} {
				if err := forge(container.Params, func(b []byte) { le.PutUint64(b[at:], v) }); err != nil && !errors.Is(err, format.ErrCorrupt) {
					t.Errorf("field %d as %d: %v", at/8, v, err)
				}
			}
		}
		noise := rand.NewChaCha8([32]byte{})
		for name, change := range map[string]func([]byte){
			"zeros": func(b []byte) { clear(b) },
			"ones":  func(b []byte) { copy(b, slices.Repeat([]byte{0xff}, len(b))) },
			"noise": func(b []byte) { _, _ = noise.Read(b) },
		} {
			id := container.Fuse
			if f.kind == format.Locator {
				id = container.Holes
				must(t, forge(container.Drops, change)) // any byte is a move
			}
			if err := forge(id, change); !errors.Is(err, format.ErrCorrupt) {
				t.Errorf("%s in %v: %v", name, id, err)
			}
		}
	})
}

package writer

import (
	"cmp"
	"encoding"
	"fmt"
	"maps"
	"os"
	"runtime"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/enum"
	"github.com/dovetail/dovetail/internal/rules"
	"github.com/dovetail/dovetail/keyhash"
)

// Options configure a writer. The zero value, like a nil pointer, means the defaults. An option
// that does not fit the kind being written is an error that matches [ErrOption].
//
// MemoryLimit, Workers, TempDir, NoSync and Progress never change the bytes of the file.
type Options struct {
	// Layout says where a map keeps its records.
	Layout format.Layout
	// Compression says how a map stores its values.
	Compression format.Compression

	// Hash says whether to hash whole keys or to learn which bytes matter.
	Hash HashMode
	// Hasher, if set, is used as it is and nothing is learned. Segments that share one are
	// searched with a single hash. For keys that an adversary may choose, give one from
	// [keyhash.NewKeyed]: with any other, keys can be made to collide whatever its seed.
	Hasher *keyhash.Hasher
	// OnDuplicate says what to do about a key that is added, or deleted, more than once.
	OnDuplicate DuplicatePolicy

	// FingerprintBits, from 0 to 32, is how many bits a locator keeps to recognise each key.
	// An absent key passes with probability 2^-FingerprintBits.
	FingerprintBits int
	// Alpha is the least share of a locator's keys that must have a slot to themselves.
	// Zero means 1. Below 1, a locator can hold neither values nor fingerprints.
	Alpha float64
	// FalsePositiveRate is the share of absent keys that a filter may pass, from 1e-9 to
	// below 1. Zero means 0.01.
	FalsePositiveRate float64
	// Compact builds a locator or a filter in the fewest bits, at some cost in the time to build.
	// The file is never larger than it would be without. The first release cannot read it.
	Compact bool

	// MemoryLimit is about how many bytes a build may use, whatever the number of keys. Zero
	// means 256 MiB, and less than 1 MiB means that. Buffers of about 25 MiB, and a few copies of
	// the largest record, come on top.
	MemoryLimit int64
	// Workers is about how many goroutines sort or pack at once. Zero means GOMAXPROCS.
	Workers int
	// TempDir is the folder for what does not fit in memory. Empty means beside the output,
	// or the system's temporary folder if the output is an io.Writer.
	TempDir string
	// NoSync publishes the file without waiting for the disk, for a caller that syncs many files
	// at once. Until it has synced the file and then its folder, a power cut may leave a damaged
	// file at the path, in place of the old one too.
	NoSync bool

	// Metadata is stored for the file's reader, and may take up to 16 MiB. A writer's SetMetadata
	// adds to it.
	Metadata map[string]string
	// Progress, if set, is called now and then during Finish or Merge, on the caller's goroutine.
	// It may call the writer's Size and Abort. If it panics, the build is aborted and the panic goes on.
	Progress func(Progress)
}

// HashMode says how a writer chooses its hash.
type HashMode uint8

// The ways to choose a hash.
const (
	// HashAuto learns where a cost model expects faster lookups. For a locator or a filter it
	// means HashFull: those store no keys, so with a learned hash they always pass an absent
	// key that has the length and the learned bytes of a stored one.
	HashAuto HashMode = iota
	// HashLearned learns whenever a few bytes have the entropy needed, and otherwise hashes whole keys.
	HashLearned
	// HashFull hashes whole keys.
	HashFull
)

var hashModes = enum.New[HashMode]("hash", "auto", "learned", "full")

// String returns "auto", "learned" or "full".
func (m HashMode) String() string { return hashModes.Name(m) }

// MarshalText returns the same word as String.
func (m HashMode) MarshalText() ([]byte, error) { return hashModes.Marshal(m) }

// UnmarshalText accepts the words that String returns.
func (m *HashMode) UnmarshalText(text []byte) error { return hashModes.Unmarshal(m, text) }

// DuplicatePolicy says what becomes of a key that comes more than once.
type DuplicatePolicy uint8

// The policies for duplicates.
const (
	Reject    DuplicatePolicy = iota // Finish returns a [DuplicateError]
	KeepFirst                        // the first record, value or tombstone, wins
	KeepLast                         // the last one wins
	KeepAll                          // a map keeps every value, in the order added; a tombstone must be its key's only record
)

var policies = enum.New[DuplicatePolicy]("duplicate policy", "error", "first", "last", "all")

// String returns "error", "first", "last" or "all".
func (p DuplicatePolicy) String() string { return policies.Name(p) }

// MarshalText returns the same word as String.
func (p DuplicatePolicy) MarshalText() ([]byte, error) { return policies.Marshal(p) }

// UnmarshalText accepts the words that String returns.
func (p *DuplicatePolicy) UnmarshalText(text []byte) error { return policies.Unmarshal(p, text) }

func (p DuplicatePolicy) dropsRecords() bool { return p == KeepFirst || p == KeepLast }

const minRate = 1e-9

// resolve checks options for a kind, and returns a copy with the defaults filled in, which
// is valid for that kind in its turn.
func resolve(opts *Options, kind format.Kind) (Options, error) {
	var o Options
	if opts != nil {
		o = *opts
	}
	for _, word := range []encoding.TextMarshaler{o.Layout, o.Compression, o.Hash, o.OnDuplicate} {
		if _, err := word.MarshalText(); err != nil {
			return o, fmt.Errorf("%w: %w", ErrOption, err)
		}
	}
	if problem := o.problem(kind); problem != "" {
		return o, fmt.Errorf("%w: %s", ErrOption, problem)
	}
	if err := cmp.Or(checkMetadataLen(len(container.EncodeMetadata(o.Metadata))), checkTempDir(o.TempDir)); err != nil {
		return o, err
	}
	o.Metadata = maps.Collect(maps.All(o.Metadata)) // a copy that is never nil
	if o.Alpha == 0 {
		o.Alpha = 1
	}
	if o.FalsePositiveRate == 0 && kind == format.Filter {
		o.FalsePositiveRate = rules.DefaultFalsePositiveRate
	}
	o.MemoryLimit = rules.MemoryLimit(o.MemoryLimit)
	if o.Workers == 0 {
		o.Workers = runtime.GOMAXPROCS(0)
	}
	return o, nil
}

func checkTempDir(dir string) error {
	if dir == "" {
		return nil
	}
	if info, err := os.Stat(dir); err != nil {
		return fmt.Errorf("cannot use the temporary folder: %w", err)
	} else if !info.IsDir() {
		return fmt.Errorf("cannot use the temporary folder: %s is not a folder", dir)
	}
	return nil
}

// problem says why the options do not fit a kind, or returns "".
func (o *Options) problem(kind format.Kind) string {
	only := func(what string, owner format.Kind) string {
		return fmt.Sprintf("%s fits only the kind %v, not %v: leave it out, or build a %v", what, owner, kind, owner)
	}
	switch {
	case o.FingerprintBits < 0 || o.FingerprintBits > 32:
		return fmt.Sprintf("fingerprints of %d bits: choose from 0 to 32", o.FingerprintBits)
	case !(o.Alpha >= 0 && o.Alpha <= 1):
		return fmt.Sprintf("alpha of %v: choose a share above 0 and at most 1", o.Alpha)
	case o.FalsePositiveRate != 0 && !(o.FalsePositiveRate >= minRate && o.FalsePositiveRate < 1):
		return fmt.Sprintf("false-positive rate of %v: choose one from %v to below 1, such as 0.01", o.FalsePositiveRate, minRate)
	case o.MemoryLimit < 0 || o.Workers < 0:
		return "the memory limit and the number of workers cannot be negative: use 0 for the default"

	case kind != format.Map && o.Layout != format.Sorted:
		return only("a layout", format.Map)
	case kind != format.Map && o.Compression != format.Uncompressed:
		return only("compression", format.Map)
	case kind != format.Map && o.OnDuplicate == KeepAll:
		return only("keeping all duplicates", format.Map)
	case kind != format.Locator && o.FingerprintBits != 0:
		return only("a fingerprint", format.Locator)
	case kind != format.Locator && o.sharesSlots():
		return only("alpha", format.Locator)
	case kind != format.Filter && o.FalsePositiveRate != 0:
		return only("a false-positive rate", format.Filter)
	case o.Compact && kind == format.Map:
		return "compact fits only a locator or a filter: for the smallest map, use the packed layout"
	case o.Compact && kind == format.IntMap:
		return "compact fits only a locator or a filter: an intmap is compact already, so leave it out"
	case o.Compact && o.sharesSlots():
		return "a compact locator gives every key a slot of its own: use alpha 1, or leave compact out, since an alpha below 1 is smaller still"
	case kind == format.IntMap && (o.Hash == HashLearned || o.Hasher != nil):
		return "an intmap does not hash its keys, so it cannot learn a hash: leave the hash out"
	case o.Hasher != nil && o.Hash != HashAuto:
		return "a hasher is given, so there is no hash to choose: set one of Hash and Hasher"
	case o.sharesSlots() && o.FingerprintBits != 0:
		return "keys that share a slot cannot each keep a fingerprint there: use alpha 1, or no fingerprints and a filter beside the locator"
	}
	return ""
}

func (o *Options) sharesSlots() bool { return o.Alpha != 0 && o.Alpha != 1 }

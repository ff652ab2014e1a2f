package reader

import (
	"bytes"
	"context"
	"io"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/bitpack"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/gravity"
	"github.com/dovetail/dovetail/internal/kernel"
	"github.com/dovetail/dovetail/internal/mix"
	"github.com/dovetail/dovetail/internal/raw"
	"github.com/dovetail/dovetail/internal/record"
	"github.com/dovetail/dovetail/internal/tetris"
)

// Locator reads a locator, which stores no keys. It finds every key that it was built from. It
// also passes an absent key, with an arbitrary answer, with probability 2^-FingerprintBits: always,
// if there are no fingerprints. With a learned hash it always passes an absent key that has the
// length and the learned bytes of a stored one.
type Locator struct {
	file
	table                // of every key or, if the locator is compact, of those that were bumped
	gravity gravityTable // if it is compact

	slotsAt, slotBits                uint64
	fingerprintBits, fingerprintMask uint64
	valueMask                        uint64
}

// NewLocator is [New] for a locator.
func NewLocator(data []byte, opts *Options) (*Locator, error) {
	return open[Locator](source{data: data}, format.Locator, opts)
}

// NewLocatorAt is [NewAt] for a locator.
func NewLocatorAt(r io.ReaderAt, size int64, opts *Options) (*Locator, error) {
	return open[Locator](source{r: r, size: size}, format.Locator, opts)
}

func (l *Locator) load() (err error) {
	var p container.LocatorParams
	if err := container.DecodeParams(l.f, &p); err != nil {
		return err
	}
	if p.Keys > format.MaxKeys || p.Alone > p.Keys || p.MoveLen > 2 || p.FingerprintBits > 32 || p.HasValues > 1 ||
		p.ValueBits > 64*p.HasValues || p.MoveLen < 2 && p.FingerprintBits+p.HasValues > 0 {
		return l.badParams("a count or a width is out of range")
	}
	i := &l.info
	i.Keys, i.HasValues, i.ValueBits, i.FingerprintBits = p.Keys, p.HasValues == 1, int(p.ValueBits), int(p.FingerprintBits)
	if i.Alpha = 1; p.Keys > 0 {
		i.Alpha = float64(p.Alone) / float64(p.Keys)
	}
	if i.Compact = l.f.Section(container.Drops).Len > 0; i.Compact {
		if l.gravity, err = l.loadGravity(); err != nil {
			return err
		}
	} else if p.MoveLen == 0 {
		return nil
	}
	if l.table, err = l.loadTable(p.TableParams, p.MoveLen, container.LocatorRunLen); err != nil {
		return err
	}
	if !i.Compact && p.Slots+p.Runs != p.Keys {
		return l.badParams("the counts of keys and slots disagree")
	}
	l.slotBits, l.fingerprintBits = p.FingerprintBits+p.ValueBits, p.FingerprintBits
	l.fingerprintMask, l.valueMask = bitpack.Mask(p.FingerprintBits), bitpack.Mask(p.ValueBits)
	l.slotsAt, err = l.expect(container.Slots, bitpack.Bytes(p.Keys*l.slotBits))
	return err
}

func (l *Locator) describeTo(k *kernel.File) bool {
	l.describeTable(k)
	k.ArrayAt, k.SlotBits = k.Start.From(l.slotsAt), l.slotBits
	k.FingerprintBits, k.ValueBits = l.fingerprintBits, uint64(l.info.ValueBits)
	// For a compact locator the kernel only hashes batches.
	return l.info.Compact || l.moveLen == 2 && l.slotBits <= kernel.MaxField && l.info.HasValues == (k.ValueBits > 0)
}

// Get returns the value of key or, if the locator has no values, its slot in [0, Len()). Slots are
// distinct unless the locator was built with an alpha below 1.
func (l *Locator) Get(key []byte) (value uint64, ok bool, err error) {
	if !l.info.Compact {
		if value, answer := kernel.Locate(l.kernel, raw.Of(key), len(key)); answer != kernel.Unsure {
			return value, answer >= 0, nil
		}
	}
	h := l.hasher.Hash(key)
	if l.moveLen == 0 || !l.f.Ready() {
		return l.getSlowly(key, h)
	}
	var slot uint64
	if l.info.Compact {
		move := l.gravity.move(l.f.Mem, h)
		if move == gravity.Bumped {
			return l.getSlowly(key, h)
		}
		slot = l.gravity.plan.Slot(h, move)
	} else {
		groupAt, moveAt := l.offsets(h)
		group := tetris.Group(l.f.Mem.U64(groupAt))
		if slot = group.Slot(h, l.f.Mem.U16(moveAt)&l.moveMask); slot >= l.slots || group.HasRuns() {
			return l.getSlowly(key, h)
		}
	}
	if l.bare() {
		return slot, true, nil
	}
	value, ok = l.answer(h, slot)
	return value, ok, nil
}

// bare reports whether a key's slot is its answer, with nothing to read there.
func (l *Locator) bare() bool { return l.slotBits == 0 && !l.info.HasValues }

// answer reads a slot of a file whose pages have all passed.
func (l *Locator) answer(h, slot uint64) (value uint64, ok bool) {
	bit := 8*l.slotsAt + slot*l.slotBits
	if bitpack.Word(l.f.Mem, bit)&l.fingerprintMask != record.Fingerprint(h, l.fingerprintBits) {
		return 0, false
	}
	if l.info.HasValues {
		return bitpack.Get(l.f.Mem, bit+l.fingerprintBits, l.valueMask), true
	}
	return slot, true
}

// getSlowly is Get with every read checked.
func (l *Locator) getSlowly(key []byte, h uint64) (value uint64, ok bool, err error) {
	var slot uint64
	switch {
	case l.info.Compact:
		var bumped bool
		if slot, bumped, err = l.gravity.slot(l.f, h); !bumped {
			ok = true
			break
		}
		h = gravity.Rehash(h)
		if slot, ok, err = l.slotInTable(key, h); ok {
			slot, err = l.gravity.hole(l.f, slot)
		}
	case l.moveLen == 0:
		slot, ok = mix.Scale(h, l.info.Keys), l.info.Keys > 0
	default:
		slot, ok, err = l.slotInTable(key, h)
	}
	if !ok || err != nil {
		return 0, false, err
	}
	return l.answerSlowly(h, slot)
}

// answerSlowly is answer with every read checked.
func (l *Locator) answerSlowly(h, slot uint64) (value uint64, ok bool, err error) {
	fingerprint, err := field(l.f, l.slotsAt, slot*l.slotBits, l.fingerprintMask)
	if err != nil || fingerprint != record.Fingerprint(h, l.fingerprintBits) {
		return 0, false, err
	}
	if !l.info.HasValues {
		return slot, true, nil
	}
	if value, err = field(l.f, l.slotsAt, slot*l.slotBits+l.fingerprintBits, l.valueMask); err != nil {
		return 0, false, err
	}
	return value, true, nil
}

// slotInTable returns the slot that the Tetris table or its list of runs has for a key.
func (l *Locator) slotInTable(key []byte, h uint64) (slot uint64, ok bool, err error) {
	group, slot, err := l.slot(l.f, h)
	if err == nil && group.HasRuns() {
		var i uint64
		if i, ok, err = l.inRuns(key, h); ok {
			return l.slots + i, true, nil
		}
	}
	return slot, err == nil && group.Size() > 0, err
}

// inRuns looks for a key in the list of runs. It computes the digest only if the hash is there.
func (l *Locator) inRuns(key []byte, h uint64) (i uint64, ok bool, err error) {
	var digest record.Digest
	var digested bool
	i, err = l.searchRuns(l.f, h, func(rest []byte) (bool, error) {
		if !digested {
			digest, digested = record.DigestOf(key), true
		}
		order := bytes.Compare(rest, digest[:])
		ok = ok || order == 0
		return order < 0, nil
	})
	return i, ok && err == nil && i < l.runs, err
}

// Verify reads the whole file. It checks every checksum and the structure of the hash. There are
// no keys to check. Damage gives a [format.CorruptError].
func (l *Locator) Verify(ctx context.Context) error {
	return l.verify(ctx, l.plan.Groups+l.runs+l.gravity.bumped, func(step func() error) error {
		if err := l.verifyTable(l.f, step); err != nil {
			return err
		}
		return l.gravity.verify(l.f, step)
	})
}

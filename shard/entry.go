package shard

import (
	"encoding/binary"

	"github.com/dovetail/dovetail/format"
)

// entry is a record on its way to a shard: a tag, the key's length in three bytes, the key and the
// value. The digest of a build depends on these bytes, so they never change.
type entry []byte

type tag uint8

const (
	keyOnly tag = iota
	withValue
	tombstone
)

// tags is a set of tags.
type tags uint8

func (s tags) has(t tag) bool  { return s&(1<<t) != 0 }
func (s tags) with(t tag) tags { return s | 1<<t }

const entryHeader = 4

func appendEntry(b []byte, t tag, key, value []byte) entry {
	return append(append(binary.LittleEndian.AppendUint32(b, uint32(t)|uint32(len(key))<<8), key...), value...)
}

func (e entry) tag() tag      { return tag(e[0]) }
func (e entry) keyEnd() int   { return entryHeader + int(binary.LittleEndian.Uint32(e)>>8) }
func (e entry) key() []byte   { return e[entryHeader:e.keyEnd()] }
func (e entry) value() []byte { return e[e.keyEnd():] }

// fits reports whether e, which came from elsewhere, can be read as an entry of the given kind.
func (e entry) fits(kind format.Kind) bool {
	return len(e) >= entryHeader && e.keyEnd() <= len(e) && (kind != format.IntMap || len(e.key()) == 8)
}

func (e entry) number() uint64 {
	n, _ := binary.Uvarint(e.value())
	return n
}

// intKeyBytes returns the key of an intmap's entry.
func intKeyBytes(key uint64) (b [8]byte) {
	binary.LittleEndian.PutUint64(b[:], key)
	return b
}

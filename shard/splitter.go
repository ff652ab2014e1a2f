package shard

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/rules"
)

// Record is a record of any kind, as a [Splitter] takes it. Fields that do not fit the kind must be zero.
type Record struct {
	Key     []byte // of a map, a locator or a filter
	Value   []byte // of a map
	Deleted bool   // a map's tombstone

	IntKey    uint64 // of an intmap
	Number    uint64 // the value in an intmap, or in a locator if HasNumber is set
	HasNumber bool

	// Origin is the number by which errors name the record, and its place in the input where that
	// counts: see [Plan.Ordered]. Origins may have gaps, and come in any order.
	Origin uint64
}

// Splitter deals one worker's records into chunks, each for one shard, and keeps a tally of them for
// the census. It is for one goroutine at a time, and its first error sticks.
type Splitter struct {
	plan      *Plan
	sendChunk func(shard int, chunk []byte) error
	sendTally func(tally []byte) error
	err       error
	sending   bool

	chunkLen int
	chunks   []packer // of each shard
	dealt    []uint64 // records for each shard, since the last Flush
	digest   digest   // of an unordered plan's records, since the last tally
	hashes   packer   // of an ordered plan's
	used     tags
	buf      entry
}

const (
	// A chunk is large enough that an engine's cost for an element does not count, unless a chunk for
	// every shard would then take too much of the memory limit.
	minChunkLen, maxChunkLen = 1 << 10, 64 << 10

	hashLen = 8
)

var (
	errMalformed = errors.New("a chunk or a tally is malformed: every worker must run one release")
	errSending   = errors.New("a splitter was called from its own callback, or after that panicked")
)

// NewSplitter returns a splitter that passes what it makes to the two functions, which may keep it.
func (p *Plan) NewSplitter(chunk func(shard int, chunk []byte) error, tally func(tally []byte) error) *Splitter {
	return &Splitter{
		plan: p, sendChunk: chunk, sendTally: tally, digest: newDigest(&p.opts),
		chunks: make([]packer, p.shards), dealt: make([]uint64, p.shards),
		chunkLen: int(min(max(p.opts.MemoryLimit/2/int64(p.shards), minChunkLen), maxChunkLen)),
	}
}

// Add adds a record. The caller may reuse its slices.
func (s *Splitter) Add(r Record) error {
	if s.ready() {
		s.fail(s.add(&r))
	}
	return s.err
}

// Flush passes on all that is left. Call it after the last record; more may be added afterwards.
func (s *Splitter) Flush() error {
	for shard := range s.chunks {
		if s.ready() && len(s.chunks[shard].data) > 0 {
			s.fail(s.flushChunk(shard))
		}
	}
	if s.ready() && slices.Max(s.dealt) > 0 {
		s.fail(s.flushTally(s.dealt))
		clear(s.dealt)
	}
	return s.err
}

func (s *Splitter) ready() bool {
	if s.sending {
		s.fail(errSending)
	}
	return s.err == nil
}

func (s *Splitter) fail(err error) {
	if s.err == nil {
		s.err = err
	}
}

func (s *Splitter) add(r *Record) (err error) {
	if s.buf, err = r.appendEntry(s.buf[:0], s.plan.kind); err != nil {
		return err
	}
	s.used = s.used.with(s.buf.tag())
	if hash := s.digest.hash(s.buf); s.digest.ordered {
		var b [hashLen]byte
		s.hashes.add(r.Origin, binary.LittleEndian.AppendUint64(b[:0], hash))
	} else {
		s.digest.add(hash)
	}
	shard := s.plan.partitioner.Shard(s.buf.key())
	s.dealt[shard]++
	chunk := &s.chunks[shard]
	if len(chunk.data) > 0 && len(chunk.data)+maxItemHeader+len(s.buf) > s.chunkLen {
		if err := s.flushChunk(shard); err != nil {
			return err
		}
		chunk.data = make([]byte, 0, s.chunkLen) // a shard that has filled one will likely fill another
	}
	if chunk.add(r.Origin, s.buf); len(chunk.data) > s.chunkLen {
		err = s.flushChunk(shard) // or a large record would wait there, and one for every shard
	}
	if err == nil && len(s.hashes.data) >= maxChunkLen {
		err = s.flushTally(nil)
	}
	return err
}

func (s *Splitter) flushChunk(shard int) error {
	return s.send(func() error { return s.sendChunk(shard, s.chunks[shard].take()) })
}

func (s *Splitter) flushTally(dealt []uint64) error {
	t := tally{s.used, s.digest.sum, s.digest.records, dealt}
	s.digest.sum, s.digest.records = 0, 0
	return s.send(func() error { return s.sendTally(t.encode(s.hashes.take())) })
}

func (s *Splitter) send(callback func() error) error {
	s.sending = true // and so it stays after a panic, since what was being sent may be lost
	err := callback()
	s.sending = false
	return err
}

// appendEntry appends the entry that the kind's writer would make of r.
func (r *Record) appendEntry(b []byte, kind format.Kind) (entry, error) {
	if err := rules.CheckRecord(r.Key, r.Value); err != nil {
		return nil, err
	}
	var (
		hasValue, hasInts = len(r.Value) > 0, r.IntKey != 0 || r.Number != 0 || r.HasNumber
		number            [binary.MaxVarintLen64]byte
	)
	switch {
	case kind == format.Map && !hasInts && !r.Deleted:
		return appendEntry(b, withValue, r.Key, r.Value), nil
	case kind == format.Map && !hasInts && !hasValue:
		return appendEntry(b, tombstone, r.Key, nil), nil
	case hasValue || r.Deleted:
	case kind == format.IntMap && len(r.Key) == 0:
		key := intKeyBytes(r.IntKey)
		return appendEntry(b, withValue, key[:], binary.AppendUvarint(number[:0], r.Number)), nil
	case kind == format.Locator && r.HasNumber && r.IntKey == 0:
		return appendEntry(b, withValue, r.Key, binary.AppendUvarint(number[:0], r.Number)), nil
	case kind != format.IntMap && !hasInts:
		return appendEntry(b, keyOnly, r.Key, nil), nil
	}
	return nil, fmt.Errorf("record %d has a field that the kind %v would not store: see shard.Record", r.Origin, kind)
}

package shard

import (
	"cmp"
	"context"
	"encoding/binary"
	"iter"
)

// Census is what the later steps of a [Plan] need to know of all the records: the build's manifest,
// and how many records each shard must be given. So a task whose input is cut short fails, and does
// not write a shard that lacks keys.
type Census struct {
	Manifest Manifest
	records  []uint64 // of each shard
}

// Census returns the build's census, given all of its tallies. For an ordered plan it sorts a hash of
// every record, within the memory limit.
func (p *Plan) Census(ctx context.Context, tallies iter.Seq[[]byte]) (Census, error) {
	c := Census{Manifest{Kind: p.kind, Partitioner: p.partitioner}, make([]uint64, p.shards)}
	d := newDigest(&p.opts)
	var used tags
	read := func(add sink) error {
		for b := range tallies {
			t, hashes, err := decodeTally(b)
			if len(t.dealt) > p.shards {
				return errMalformed
			} else if err = cmp.Or(err, ctx.Err(), unpack(hashes, add)); err != nil {
				return err
			}
			used, d.sum, d.records = used|t.used, d.sum+t.sum, d.records+t.records
			for shard, n := range t.dealt {
				c.records[shard] += n
			}
		}
		return nil
	}
	err := p.byOrigin(ctx, p.opts.TempDir, read, func(_ uint64, hash []byte) error {
		if len(hash) != hashLen {
			return errMalformed
		}
		d.add(binary.LittleEndian.Uint64(hash))
		return nil
	})
	if err = cmp.Or(err, try(p.kind, &p.opts.Options, used)); err != nil {
		return Census{}, err
	}
	c.Manifest.Build = d.finish(&p.opts, c.Manifest)
	return c, nil
}

// Bytes returns the census in a form that can be sent to the workers.
func (c Census) Bytes() []byte { return append(appendCounts(nil, c.records), c.Manifest.Bytes()...) }

// ParseCensus is the inverse of [Census.Bytes].
func ParseCensus(b []byte) (c Census, err error) {
	if c.records, b, err = cutCounts(b); err == nil {
		c.Manifest, err = ParseManifest(b)
	}
	return c, err
}

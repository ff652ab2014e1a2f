package files

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/dovetail/dovetail/cmd/idxtool/lines"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/shard"
)

// converter turns the lines of one piece into records.
type converter struct {
	kind        format.Kind
	emit, doubt func(shard.Record)
	sawNumber   bool
	slab        []byte
}

// keep returns a copy of b, since Beam may hold on to what is emitted. Many copies share an allocation.
func (c *converter) keep(b []byte) []byte {
	const slabLen = 64 << 10
	if len(b) > cap(c.slab)-len(c.slab) {
		c.slab = make([]byte, 0, max(slabLen, len(b)))
	}
	c.slab = append(c.slab, b...)
	return slices.Clip(c.slab[len(c.slab)-len(b):])
}

func (c *converter) add(l lines.Line, origin uint64) (err error) {
	r := shard.Record{Origin: origin}
	switch c.kind {
	case format.Map:
		r.Key, r.Value = c.keep(l.Key), c.keep(l.Value)
	case format.IntMap:
		if r.IntKey, err = lines.Integer(l.Key); err == nil && l.HasValue {
			r.Number, err = lines.Integer(l.Value)
		}
	case format.Locator:
		if r.Key, r.HasNumber = c.keep(l.Key), len(l.Value) > 0; r.HasNumber {
			r.Number, err = lines.Integer(l.Value)
		}
	case format.Filter:
		r.Key = c.keep(l.Key)
	}
	switch {
	case err != nil:
		return err
	case len(l.Value) == 0 && (len(l.Key) == 0 || c.kind == format.Locator && len(bytes.TrimSpace(l.Key)) == 0):
		c.doubt(r)
		return nil
	case r.HasNumber && !c.sawNumber:
		c.sawNumber = true
		c.doubt(shard.Record{HasNumber: true})
	}
	c.emit(r)
	return nil
}

// settle decides the rows of white space whose meaning depends on the rest of the input. A lone tab
// is the empty key only the first time. In a locator with values, which a record that has only
// HasNumber announces, no such row is a key.
func settle(_ int, next func(*shard.Record) bool, emit func(shard.Record)) {
	var keys, loneTabs []shard.Record
	for r := (shard.Record{}); next(&r); {
		switch {
		case r.HasNumber:
			return
		case len(r.Key) > 0:
			keys = append(keys, r)
		default:
			loneTabs = append(loneTabs, r)
		}
	}
	for _, r := range keys {
		emit(r)
	}
	if len(loneTabs) > 0 {
		emit(slices.MinFunc(loneTabs, func(a, b shard.Record) int { return cmp.Compare(a.Origin, b.Origin) }))
	}
}

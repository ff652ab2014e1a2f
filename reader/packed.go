package reader

import (
	"slices"

	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/raw"
)

// openPacked opens the packed layout. It is the sorted one, except that a record may have a link in
// place of its key's first bytes.
func openPacked(m *Map, _ *container.MapParams) (layout, error) {
	var p container.PackedParams
	if err := container.DecodeParams(m.f, &p); err != nil {
		return nil, err
	}
	if m.linked = m.codec.AddLinks(p.LinkParams); !m.linked {
		return nil, m.badParams("the widths of a link are out of range")
	}
	return openSorted(m, &p.MapParams)
}

// readPrefix follows the link of a record that has been parsed.
func (m *Map) readPrefix(r *stored, stream *container.Stream) (err error) {
	at := m.recordsAt + r.offset - r.link.Distance
	if stream != nil {
		if held := stream.Held(at); uint64(len(held)) >= r.link.Shared {
			r.prefix = held[:r.link.Shared]
			return nil
		}
	}
	r.prefix, err = m.f.Bytes(at, r.link.Shared)
	return err
}

// join puts the two pieces of the current key together, in memory that the next move will reuse.
func (w *walker) join() {
	w.key = slices.Grow(w.key[:0], len(w.at.prefix)+len(w.at.Key)+overCopy)
	w.at.Key, w.at.prefix = slices.Clip(append(append(w.key, w.at.prefix...), w.at.Key...)), nil
}

// overCopy is how many bytes stepLinked copies at a time. It may read and write that many too many, since
// copying the exact number would take a branch that is mispredicted for most keys.
const overCopy = 16

// stepLinked is step's part in the packed layout. Given the next record's header, it sets the key and
// returns the record's size, or else returns 0.
func (w *walker) stepLinked(header uint64) (size uint64) {
	m, at, offset := w.m, w.behind, w.at.end()
	keyLen, valueLen := m.codec.KeyLen(header), m.codec.ValueLen(header)
	link, extraLen := m.codec.Links.Decode(header)
	restAt, restLen := m.codec.HeaderLen+extraLen, keyLen-link.Shared
	size = restAt + restLen + valueLen
	if !link.Within(min(offset, at), keyLen) || size+overCopy > w.ahead || keyLen+overCopy > uint64(cap(w.key)) {
		return 0
	}
	key := w.key[:cap(w.key)]
	copyOver(key, w.held.From(at-link.Distance), link.Shared)
	copyOver(key[link.Shared:], w.held.From(at+restAt), restLen)
	w.at.Key = key[:keyLen:keyLen]
	return size
}

func copyOver(to []byte, from raw.Mem, n uint64) {
	for i := uint64(0); i == 0 || i < n; i += overCopy {
		*(*[overCopy]byte)(to[i:]) = [overCopy]byte(from.Bytes(i, overCopy))
	}
}

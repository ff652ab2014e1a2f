package reader

import (
	"slices"

	"github.com/dovetail/dovetail/internal/container"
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
	w.key = append(append(w.key[:0], w.at.prefix...), w.at.Key...)
	if len(w.key) > 0 {
		w.at.Key, w.at.prefix = slices.Clip(w.key), nil
	}
}

package writer

import (
	"cmp"

	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/internal/record"
)

// writePacked writes the packed layout: records in key order, most of which have a link to an
// earlier record, their anchor, in place of the first bytes of their key.
func (m *mapBuild) writePacked() ([]byte, error) {
	m.fixLengths()
	links := m.codec.LinkWidths(m.params.Lengths)
	m.codec.AddLinks(links)
	err := m.writeOrdered(func(index *orderedIndex) error {
		p := packer{mapBuild: m, index: index}
		if err := m.records("writing", p.add); err != nil {
			return err
		}
		return p.writeHeld()
	})
	return container.EncodeParams(&container.PackedParams{MapParams: m.params, LinkParams: links}), err
}

const (
	// heldBytes is how much a packer looks ahead. Each time that it is full, an anchor is forced.
	heldBytes = 128 << 10
	// maxLinked bounds the records that link to one anchor, and so the time to choose anchors.
	maxLinked = 48
)

// packer holds records back, so that it can choose the anchors that make them smallest.
type packer struct {
	*mapBuild
	index *orderedIndex
	held  []heldRecord
	data  []byte // their keys and values
}

type heldRecord struct {
	extsort.Record
	shared uint64 // with the key before

	// If this record is an anchor: how many link to it, and the fewest bytes for it and all after it.
	linked int
	least  uint64
}

func (p *packer) add(r *extsort.Record) error {
	size := len(r.Key) + len(r.Value)
	if len(p.data)+size > heldBytes || len(p.held) == heldBytes/32 {
		if err := p.writeHeld(); err != nil {
			return err
		}
	}
	if size > heldBytes {
		_, err := p.writeRecord(r, record.Link{})
		return err
	}
	h := heldRecord{Record: *r}
	h.Key, h.Value = p.hold(r.Key), p.hold(r.Value)
	if n := len(p.held); n > 0 {
		h.shared = uint64(record.Shared(p.held[n-1].Key, h.Key))
	}
	p.held = append(p.held, h)
	return nil
}

func (p *packer) hold(b []byte) []byte {
	p.data = append(p.data, b...)
	return p.data[len(p.data)-len(b):]
}

// chooseAnchors works from the last record back. For each, it tries every number of records that
// might link to it, since the best for all that follow those is known by then.
func (p *packer) chooseAnchors() {
	header, links := p.codec.HeaderLen, &p.codec.Links
	held := append(p.held, heldRecord{}) // which takes no bytes, and shares none
	for i := len(p.held) - 1; i >= 0; i-- {
		anchor := &held[i]
		size := header + uint64(len(anchor.Key)+len(anchor.Value))
		least, linked, shared := size+held[i+1].least, 0, links.SharedMask
		for n := 1; n <= maxLinked && size-header <= links.DistanceMask; n++ {
			// In sorted keys, two share the least that any neighbours between them do.
			next := &held[i+n]
			if shared = min(shared, next.shared); shared <= links.Len {
				break
			}
			size += header + links.Len + uint64(len(next.Key)+len(next.Value)) - shared
			if total := size + held[i+n+1].least; total < least {
				least, linked = total, n
			} else if total > least+uint64(len(anchor.Key)) {
				break // it has lost more than another anchor costs
			}
		}
		anchor.least, anchor.linked = least, linked
	}
	p.held = held[:len(p.held)]
}

func (p *packer) writeHeld() error {
	p.chooseAnchors()
	for held := p.held; len(held) > 0; held = held[1+held[0].linked:] {
		size, err := p.writeRecord(&held[0].Record, record.Link{})
		link := record.Link{Shared: p.codec.Links.SharedMask, Distance: size - p.codec.HeaderLen}
		for i := 1; i <= held[0].linked && err == nil; i++ {
			link.Shared = min(link.Shared, held[i].shared)
			size, err = p.writeRecord(&held[i].Record, link)
			link.Distance += size
		}
		if err != nil {
			return err
		}
	}
	p.held, p.data = p.held[:0], p.data[:0]
	return nil
}

// writeRecord writes a record, with its link unless that is zero, and returns its size.
func (p *packer) writeRecord(r *extsort.Record, link record.Link) (size uint64, err error) {
	if link.Shared == 0 {
		size, err = p.put(p.out, r.Key, r.Value, r.Deleted)
	} else {
		p.buf = p.codec.AppendLinkedHeader(p.buf, len(r.Key), len(r.Value), r.Deleted, link)
		size, err = p.putBody(p.out, r.Key[link.Shared:], r.Value)
		size += p.codec.HeaderLen + p.codec.Links.Len
	}
	return size, cmp.Or(err, p.index.add(r, size))
}

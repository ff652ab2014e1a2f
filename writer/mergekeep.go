package writer

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/internal/scratch"
)

// keeper passes to yield what a merge keeps of one key. It is given a stream at the key's first
// record, and moves it on by at least that one.
type keeper func(s *stream, yield func(*extsort.Record) error) error

// records is what the merge keeps, in key order.
func (m *merger) records(stage string, yield func(*extsort.Record) error) error {
	s, err := m.stream(stage)
	if err != nil {
		return err
	}
	var keep keeper = keepNewest
	if m.opts.Resolve != nil {
		keep = (&Versions{resolve: m.opts.Resolve}).ask
	} else if m.opts.OnDuplicate == KeepAll {
		p := &pile{spool: m.b.newSpool()}
		defer p.spool.Close()
		keep = p.keepAll
	}
	if all := yield; m.opts.DropDeleted {
		yield = func(r *extsort.Record) error {
			if r.Deleted {
				return nil
			}
			return all(r)
		}
	}
	for ; s.record != nil; s.skipKey() {
		if err := keep(s, yield); err != nil {
			return cmp.Or(s.err, err)
		}
	}
	return s.err
}

// keepNewest keeps the records of the newest input that has the key.
func keepNewest(s *stream, yield func(*extsort.Record) error) error {
	for newest := s.record.Origin; ; {
		if err := yield(s.record); err != nil {
			return err
		}
		if s.next(); !s.sameKey() || s.record.Origin != newest {
			return nil
		}
	}
}

// pile holds the values of one key, which come newest input first and must go out oldest first.
// There may be more of them than fit in memory.
type pile struct {
	spool  *scratch.Spool // each value follows its length
	starts []int64        // where each input's values begin
	record extsort.Record
	buf    []byte
}

// keepAll keeps every value that is newer than the key's newest tombstone, or else that tombstone.
func (p *pile) keepAll(s *stream, yield func(*extsort.Record) error) error {
	if s.record.Deleted {
		return keepNewest(s, yield)
	}
	p.record = extsort.Record{Key: append(p.record.Key[:0], s.key...)}
	if err := p.fill(s); err != nil {
		return err
	}
	end := p.spool.Len()
	for _, start := range slices.Backward(p.starts) {
		for at := start; at < end; p.record.Repeat = true {
			length, err := p.spool.View(at, 4, &p.buf)
			if err != nil {
				return err
			}
			n := int(binary.LittleEndian.Uint32(length))
			if p.record.Value, err = p.spool.View(at+4, n, &p.buf); err != nil {
				return err
			}
			if err := yield(&p.record); err != nil {
				return err
			}
			at += 4 + int64(n)
		}
		end = start
	}
	return nil
}

// fill replaces what the pile holds with the key's values, up to a tombstone.
func (p *pile) fill(s *stream) error {
	p.spool.Reset()
	p.starts = append(p.starts[:0], 0)
	for origin := s.record.Origin; ; {
		if s.record.Origin != origin {
			origin, p.starts = s.record.Origin, append(p.starts, p.spool.Len())
		}
		p.buf = binary.LittleEndian.AppendUint32(p.buf[:0], uint32(len(s.record.Value)))
		if _, err := p.spool.Write(p.buf); err != nil {
			return err
		}
		if _, err := p.spool.Write(s.record.Value); err != nil {
			return err
		}
		if s.next(); !s.sameKey() || s.record.Deleted {
			return s.err
		}
	}
}

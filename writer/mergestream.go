package writer

import (
	"bytes"
	"slices"

	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/internal/tournament"
	"github.com/dovetail/dovetail/reader"
)

// stream reads all records of a merge's inputs in key order. Of one key, the newest input's come
// first, and each input's in the order stored. A record's Origin is the number of its input.
type stream struct {
	sources []source // newest first, since the tree lets the first of equal keys win
	tree    *tournament.Tree
	to      []byte
	meter   meter

	record *extsort.Record // the current one; nil at the end, or with err set
	key    []byte          // a copy of its key
	err    error
}

// source is a held input, or the log of those that were copied.
type source struct {
	record extsort.Record
	in     *input
	cursor *reader.Cursor
	log    *extsort.Cursor
}

// stream returns a stream that stands at its first record.
func (m *merger) stream(stage string) (*stream, error) {
	s := &stream{to: m.opts.To, meter: m.b.meter(stage, m.total)}
	if m.copied != nil {
		log, err := m.copied.Cursor(m.b.ctx)
		if err != nil {
			return nil, err
		}
		s.sources = append(s.sources, source{log: log})
	}
	for i, in := range slices.Backward(m.held) {
		cursor, err := in.bytesMap.Cursor()
		if err != nil {
			return nil, in.blame(err)
		}
		s.sources = append(s.sources, source{record: extsort.Record{Origin: uint64(i)}, in: in, cursor: cursor})
	}
	s.tree = tournament.New(len(s.sources), func(i int) ([]byte, bool) {
		if c := &s.sources[i]; c.cursor != nil && len(m.opts.From) > 0 {
			return s.take(c, c.cursor.Seek(m.opts.From))
		}
		return s.step(&s.sources[i])
	})
	s.settle()
	return s, s.err
}

// step moves a source to its next record, and returns the key.
func (s *stream) step(c *source) ([]byte, bool) {
	if c.cursor != nil {
		return s.take(c, c.cursor.Next())
	}
	r := c.log.Next()
	if r == nil {
		s.fail(c.log.Err())
		return nil, false
	}
	c.record = *r
	return r.Key, true
}

// take reads the record that a held input's cursor has moved to, if it has.
func (s *stream) take(c *source, moved bool) ([]byte, bool) {
	if !moved {
		s.fail(c.in.blame(c.cursor.Err()))
		return nil, false
	}
	r := c.cursor.Record()
	c.record.Key, c.record.Value, c.record.Deleted = r.Key, r.Value, r.Deleted
	return r.Key, s.to == nil || bytes.Compare(r.Key, s.to) < 0
}

// fail ends the stream, unless err is nil.
func (s *stream) fail(err error) {
	if err != nil && s.err == nil {
		s.record, s.err = nil, err
	}
}

// next moves to the next record. There must be a current one.
func (s *stream) next() {
	winner, _ := s.tree.Winner()
	s.tree.Replace(s.step(&s.sources[winner]))
	s.settle()
}

// settle makes the tree's winner the current record.
func (s *stream) settle() {
	winner, ok := s.tree.Winner()
	if !ok || s.err != nil {
		s.record = nil
		return
	}
	c := &s.sources[winner]
	order := bytes.Compare(s.key, c.record.Key)
	c.record.Repeat = order == 0 && s.record != nil
	s.record, s.key = &c.record, append(s.key[:0], c.record.Key...)
	if order > 0 { // which the log never is
		s.fail(c.in.blame(c.in.container.Corrupt(container.Records, 0, "the keys are out of order")))
	}
	s.fail(s.meter.tick(1, len(c.record.Key)+len(c.record.Value)))
}

// sameKey reports whether there is a current record, with the key of the one before.
func (s *stream) sameKey() bool { return s.record != nil && s.record.Repeat }

// skipKey moves past the records that repeat the key before.
func (s *stream) skipKey() {
	for s.sameKey() {
		s.next()
	}
}

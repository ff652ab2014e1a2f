package reader

import (
	"bytes"

	"github.com/dovetail/dovetail/internal/tournament"
)

// direction is the way in which a cursor is moving.
type direction bool

const forwards, backwards direction = false, true

// merge picks, among the walkers of a cursor's levels, the one whose record comes next.
//
// The cursor's own walker stands at the current record. Each of the others stands at its nearest
// record that the cursor has not passed, in the direction of the last move. Of those with one key,
// the newest level's comes first, and the others' are passed over once it is left.
type merge struct {
	tree      *tournament.Tree
	direction direction
	// keys has a copy of each walker's key. The key itself may be in a mapping that is cut short
	// while it waits, and would then compare as zeros.
	keys    [][]byte
	current []byte // the key that the cursor is leaving
}

func newMerge(levels int) *merge {
	const usualKey = 48
	m := &merge{keys: make([][]byte, levels)}
	room := make([]byte, (levels+1)*usualKey)
	for i := range m.keys {
		m.keys[i] = room[i*usualKey:][:0:usualKey]
	}
	m.current = room[levels*usualKey:][:0]
	return m
}

// entrant returns the key with which a level enters the tournament, after a move of its walker.
func (c *Cursor) entrant(i int, ok bool) ([]byte, bool) {
	w, m := &c.levels[i], c.merge
	if ok {
		m.keys[i] = append(m.keys[i][:0], w.at.Key...)
	}
	return m.keys[i], !c.failed(w) && ok
}

func (c *Cursor) placeMerged(d direction, move func(*levelWalker) bool) bool {
	c.startTournament(d, move)
	return c.landAtWinner(-1)
}

// seekMerged goes down all of the levels' trees in step, so that their cache misses overlap. It spares
// the hash, since few levels have any one key.
func (c *Cursor) seekMerged(key []byte) bool {
	more := false
	for i := range c.levels {
		w := &c.levels[i]
		more = w.in(w.level.pick(key)) && w.startSearch() || more
	}
	for more {
		more = false
		for i := range c.levels {
			more = c.levels[i].searchOn(key) || more
		}
	}
	return c.placeMerged(forwards, func(w *levelWalker) bool { return w.endSearch(key) })
}

func (c *Cursor) startTournament(d direction, move func(*levelWalker) bool) {
	if c.merge.tree == nil {
		c.merge.tree = tournament.Empty(len(c.levels))
	}
	c.merge.direction = d
	c.merge.tree.Start(d == backwards, func(i int) ([]byte, bool) { return c.entrant(i, move(&c.levels[i])) })
}

func (w *levelWalker) move(d direction) bool {
	if d == forwards {
		return w.next()
	}
	return w.prev()
}

func (c *Cursor) stepMerged(d direction) bool {
	m := c.merge
	from, _ := m.tree.Winner()
	m.current, m.keys[from] = m.keys[from], m.current
	if d == m.direction {
		m.tree.Replace(c.entrant(from, c.top.move(d)))
		return c.landAtWinner(from)
	}
	// To turn round, the other walkers must cross to the other side of the current key.
	c.startTournament(d, func(w *levelWalker) bool {
		switch {
		case w == c.top:
			return w.move(d)
		case d == forwards:
			return w.seek(m.current)
		}
		return w.seekBefore(m.current)
	})
	return c.landAtWinner(from)
}

// landAtWinner ends a move. If that left a record of some level, it first passes over the records that
// other levels have for that key.
func (c *Cursor) landAtWinner(from int) bool {
	m := c.merge
	for {
		i, ok := m.tree.Winner()
		// After an error, an older level might show a record that the failed one would hide.
		if !ok || c.err != nil {
			return c.landed(nil, false, m.direction)
		}
		if from < 0 || i == from || !bytes.Equal(m.keys[i], m.current) {
			c.top = &c.levels[i]
			return true
		}
		m.tree.Replace(c.entrant(i, c.levels[i].move(m.direction)))
	}
}

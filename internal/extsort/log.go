package extsort

import (
	"bytes"
	"slices"

	"github.com/dovetail/dovetail/internal/scratch"
)

// Order is the order in which a [Log] gives its records back.
type Order uint8

// The orders of a log.
const (
	AsAdded          Order = iota
	ByKey                  // equal keys in the order added
	ByKeyNewestFirst       // equal keys in the opposite order
)

// maxSorters bounds the chunks in flight, and so their memory. One goroutine adds records
// no faster than this many sort them.
const maxSorters = 3

// passingChunkLen is the size of a chunk for as long as records come in order. The goroutine that
// adds them stores it too, while it is in that core's cache: handing it over would cost more.
const passingChunkLen = 256 << 10

// Log stores records and gives them back in order, as often as asked. While records are added,
// other goroutines sort full chunks of them into stretches, which a cursor then merges. A chunk
// that is already in order is not sorted, and one that follows on from the last extends its stretch.
type Log struct {
	space    *scratch.Space
	order    Order
	memory   int
	chunkLen int
	passing  bool // all chunks so far were in order
	sorters  int
	count    uint64

	open     *chunk
	inFlight []*chunk // oldest first

	// Written by one chunk at a time, each after the one before it is done.
	watch     func(key []byte)
	spool     *scratch.Spool
	stretches []stretch
	lastKey   []byte
	longest   int  // key
	repeats   bool // some stretch may hold equal keys
	err       error
}

// stretch is a part of the spool whose records are in order.
type stretch struct{ start, end int64 }

type chunk struct {
	data    []byte
	count   int
	entries []Pair
	radix   radix
	piece   []byte
	done    chan struct{}
	err     error // the log's, as of this chunk
}

// NewLog returns an empty log that uses about memory bytes, and at most workers goroutines.
func NewLog(space *scratch.Space, order Order, memory, workers int) *Log {
	return &Log{
		space: space, order: order, memory: memory, chunkLen: min(memory/16, passingChunkLen), passing: true,
		sorters: min(max(workers, 1), maxSorters), open: new(chunk), spool: space.Spool(memory / 3),
	}
}

// Watch has f see the key of every record that is added, by the time that Flush returns. F may
// run on the log's goroutines, one call at a time.
func (l *Log) Watch(f func(key []byte)) { l.watch = f }

// Len returns how many records have been added.
func (l *Log) Len() uint64 { return l.count }

// Add copies a record into the log.
func (l *Log) Add(r *Record) error {
	c, size := l.open, longHeader+len(r.Key)+len(r.Value)
	l.count++
	// Sorting takes two pairs for each record, which must fit in a chunk's size too.
	if len(c.data)+size > cap(c.data) || c.count*2*pairLen >= l.chunkLen {
		if size > l.memory/16 {
			return l.addLarge(r)
		}
		if err := l.makeRoom(size); err != nil {
			return err
		}
		c = l.open
	}
	c.data = append(append(appendHeader(c.data, r), r.Key...), r.Value...)
	c.count++
	return nil
}

func (l *Log) makeRoom(size int) (err error) {
	if c := l.open; c.count > 0 && (len(c.data)+size > l.chunkLen || c.count*2*pairLen >= l.chunkLen) {
		err = l.dispatch()
	}
	if c := l.open; len(c.data)+size > cap(c.data) {
		room := min(max(8*cap(c.data), len(c.data)+size, 4<<10), l.chunkLen)
		if len(l.inFlight) > 0 {
			room = l.chunkLen
		}
		c.data = append(make([]byte, 0, max(room, size)), c.data...)
	}
	return err
}

// addLarge stores a record that is larger than a chunk, without a copy.
func (l *Log) addLarge(r *Record) error {
	if err := l.Flush(); err != nil {
		return err
	}
	if l.watch != nil {
		l.watch(slices.Clone(r.Key)) // or every caller's key would escape to the heap
	}
	start := l.spool.Len()
	l.write(appendHeader(nil, r))
	l.write(r.Key)
	l.write(r.Value)
	l.longest = max(l.longest, len(r.Key))
	l.extend(start, r.Key, r.Key)
	return l.err
}

// dispatch stores the open chunk, or hands it to a goroutine and opens another.
func (l *Log) dispatch() error {
	c := l.open
	if l.passing {
		if inOrder := l.store(c, nil); !inOrder || len(l.stretches) > 1 {
			l.passing, l.chunkLen = false, min(l.memory/16, 64<<20)
		}
		return c.err
	}
	turn := l.lastDone()
	c.done = make(chan struct{})
	go func(done chan struct{}) {
		defer close(done)
		l.store(c, turn)
	}(c.done)
	if l.inFlight = append(l.inFlight, c); len(l.inFlight) <= l.sorters {
		l.open = new(chunk)
		return nil
	}
	l.open = l.inFlight[0]
	l.inFlight = slices.Delete(l.inFlight, 0, 1)
	<-l.open.done
	return l.open.err
}

// Flush stores every record added so far.
func (l *Log) Flush() error {
	if l.open.count > 0 {
		l.store(l.open, l.lastDone())
	}
	l.wait()
	return l.err
}

// lastDone returns what the next chunk must wait for, or nil.
func (l *Log) lastDone() <-chan struct{} {
	if n := len(l.inFlight); n > 0 {
		return l.inFlight[n-1].done
	}
	return nil
}

func (l *Log) wait() {
	for _, c := range l.inFlight {
		<-c.done
	}
}

// store sorts a chunk, waits for its turn, appends it to the spool and empties it. It reports
// whether the chunk was in order already.
func (l *Log) store(c *chunk, turn <-chan struct{}) bool {
	var first, last []byte
	inOrder, distinct, longest := true, true, 0
	if l.order != AsAdded {
		first = keyAt(c.data, 0)
		if inOrder, distinct, longest, last = c.survey(l.order); !inOrder {
			c.sort(l.order)
			first, last = keyAt(c.data, c.entries[0].Value), keyAt(c.data, c.entries[c.count-1].Value)
		}
	}
	if turn != nil {
		<-turn
	}
	for rest := c.data; len(rest) > 0 && l.watch != nil; {
		key, value, end := bounds(rest)
		l.watch(rest[key:value])
		rest = rest[end:]
	}
	start := l.spool.Len()
	if inOrder {
		l.write(c.data)
	} else {
		l.writeSorted(c)
	}
	l.longest, l.repeats = max(l.longest, longest), l.repeats || !distinct
	l.extend(start, first, last)
	c.data, c.count, c.err = c.data[:0], 0, l.err
	return inOrder
}

// survey reports whether the chunk's records are in order and whether their keys are known to be
// distinct. It also returns the length of the longest key, and the last.
func (c *chunk) survey(order Order) (inOrder, distinct bool, longest int, last []byte) {
	worst := -1 // of the comparisons between a key and the next
	for at := 0; at < len(c.data); {
		keyAt, valueAt, end := bounds(c.data[at:])
		key := c.data[at+keyAt : at+valueAt]
		if at > 0 && worst <= 0 {
			worst = max(worst, bytes.Compare(last, key))
		}
		last, longest, at = key, max(longest, len(key)), at+end
	}
	return worst < 0 || worst == 0 && order == ByKey, worst < 0, longest, last
}

// sort lists the chunk's records in c.entries, in order.
func (c *chunk) sort(order Order) {
	c.entries = slices.Grow(c.entries[:0], c.count)
	for at := 0; at < len(c.data); {
		_, _, end := bounds(c.data[at:])
		c.entries, at = append(c.entries, Pair{Value: uint64(at)}), at+end
	}
	if order == ByKeyNewestFirst {
		slices.Reverse(c.entries)
	}
	c.radix.sortByBytes(c.entries, c.data)
}

// writeSorted gathers the chunk's records, in order, into pieces that are worth a write.
func (l *Log) writeSorted(c *chunk) {
	piece := slices.Grow(c.piece[:0], min(len(c.data), 128<<10))
	for _, entry := range c.entries {
		record := c.data[entry.Value:]
		_, _, end := bounds(record)
		if len(piece)+end > cap(piece) {
			l.write(piece)
			piece = piece[:0]
		}
		piece = append(piece, record[:end]...)
	}
	l.write(piece)
	c.piece = piece
}

func (l *Log) write(p []byte) {
	if l.err == nil {
		_, l.err = l.spool.Write(p)
	}
}

// extend accounts for the records from start to the spool's end, whose keys go from first to last.
func (l *Log) extend(start int64, first, last []byte) {
	order, n := bytes.Compare(l.lastKey, first), len(l.stretches)
	if n > 0 && (l.order == AsAdded || order < 0 || order == 0 && l.order == ByKey) {
		l.stretches[n-1].end = l.spool.Len()
		l.repeats = l.repeats || order == 0
	} else {
		l.stretches = append(l.stretches, stretch{start, l.spool.Len()})
	}
	l.lastKey = append(l.lastKey[:0], last...)
}

// Close waits for the log's goroutines and releases its storage.
func (l *Log) Close() {
	l.wait()
	l.spool.Close()
	l.open, l.inFlight = new(chunk), nil
}

package harness

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"slices"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/writer"
)

// MarshalText returns b in hex.
func (b Bytes) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, b), nil }

// UnmarshalText reads hex.
func (b *Bytes) UnmarshalText(text []byte) (err error) {
	*b, err = hex.AppendDecode(nil, text)
	return err
}

// Contents is what reading a file should give. spec/fixtures/README.md describes the fields.
type Contents struct {
	Kind        format.Kind        `json:"kind"`
	Layout      format.Layout      `json:"layout"`
	Compression format.Compression `json:"compression"`
	Keys        uint64             `json:"keys"`
	Metadata    map[string]string  `json:"metadata"`
	Lookups     []Lookup           `json:"lookups"`
	Records     []Record           `json:"records"` // nil if they are not known
}

// Lookup is a key with its answer.
type Lookup struct {
	Key    Bytes   `json:"key"`
	State  string  `json:"state"`
	Values []Bytes `json:"values,omitempty"`
}

// The states of a Lookup, as reader.State prints them.
const (
	absent  = "absent"
	present = "present"
	deleted = "deleted"
)

// Kept is the model of a writer: the records that the duplicate policy keeps, in the order added.
// It reports false if the policy refuses them.
func (r Recipe) Kept() (kept []Record, ok bool) {
	policy, winner := r.Options.OnDuplicate, map[string]int{}
	for i, record := range r.Records {
		first, seen := winner[string(record.Key)]
		if seen && (policy == writer.Reject || policy == writer.KeepAll && (record.Deleted || r.Records[first].Deleted)) {
			return nil, false
		}
		if !seen || policy == writer.KeepLast {
			winner[string(record.Key)] = i
		}
	}
	kept = []Record{}
	for i, record := range r.Records {
		if policy == writer.KeepAll || winner[string(record.Key)] == i {
			kept = append(kept, record)
		}
	}
	return kept, true
}

// Model returns the contents of a map or an intmap that holds the given records, which it may
// reorder. It has lookups for about sample of the keys, and for absent keys that are like them.
func Model(kind format.Kind, layout format.Layout, records []Record, sample int) *Contents {
	c := &Contents{Kind: kind, Layout: layout, Metadata: map[string]string{}, Records: records}
	if layout != format.Arrival {
		slices.SortStableFunc(records, func(a, b Record) int { return bytes.Compare(a.Key, b.Key) })
	}
	var keys []Bytes
	answers := map[string]Lookup{}
	for _, r := range records {
		l, seen := answers[string(r.Key)]
		if !seen {
			l, keys = Lookup{Key: r.Key, State: present}, append(keys, r.Key)
		}
		if r.Deleted {
			l.State = deleted
		} else if l.Values = append(l.Values, r.Value); !seen {
			c.Keys++
		}
		answers[string(r.Key)] = l
	}
	asked := map[string]bool{}
	ask := func(key Bytes) {
		l, ok := answers[string(key)]
		if !ok {
			l = Lookup{Key: key, State: absent}
		}
		if !asked[string(key)] {
			c.Lookups, asked[string(key)] = append(c.Lookups, l), true
		}
	}
	for i := 0; i*(len(keys)/sample+1) < len(keys); i++ {
		key := keys[i*(len(keys)/sample+1)]
		ask(key)
		if near := slices.Clone(key); i%2 == 0 && len(key) > 0 {
			near[len(key)-1-i/2%len(key)] ^= 1
			ask(near)
		} else if i%4 == 1 && kind != format.IntMap {
			ask(append(near, 0))
		}
	}
	ask(Number(0))
	ask(Number(1<<64 - 1))
	if kind != format.IntMap {
		ask(Bytes{})
	}
	return c
}

// Contents returns what data, the file that r built, should hold. A map's and an intmap's come
// from the recipe alone. The slots of a locator, and the absent keys that a locator or a filter
// passes, cannot: they are read from data, once it has given right answers for all that was added.
func (r Recipe) Contents(data []byte, sample int) (*Contents, error) {
	kept, ok := r.Kept()
	if !ok {
		return nil, writer.ErrDuplicate
	}
	c := Model(r.Kind, r.Options.Layout, kept, sample)
	if c.Compression = r.Options.Compression; r.Options.Metadata != nil {
		c.Metadata = r.Options.Metadata
	}
	if r.Kind == format.Map || r.Kind == format.IntMap {
		return c, nil
	}
	c.Records = nil
	ix, err := Open(r.Kind, data, nil)
	if err != nil {
		return nil, err
	}
	for i, l := range c.Lookups {
		if c.Lookups[i], err = pass(ix, l.Key); err != nil {
			return nil, err
		}
	}
	return c, r.checkPassed(ix, kept)
}

// pass looks a key up in a locator or a filter.
func pass(ix Index, key Bytes) (Lookup, error) {
	if f, ok := ix.(filter); ok {
		found, err := f.Contains(key)
		return Lookup{Key: key, State: stateOf(found)}, err
	}
	value, found, err := ix.(locator).Get(key)
	if !found {
		return Lookup{Key: key, State: absent}, err
	}
	return Lookup{key, present, []Bytes{Number(value)}}, err
}

func stateOf(found bool) string {
	if found {
		return present
	}
	return absent
}

func (r Recipe) checkPassed(ix Index, kept []Record) error {
	inSlot := map[uint64]int{}
	for _, record := range kept {
		l, err := pass(ix, record.Key)
		switch {
		case err != nil:
			return err
		case l.State != present, len(record.Value) > 0 && !bytes.Equal(l.Values[0], record.Value):
			return fmt.Errorf("key %x is %s with %x, but was added with %x", record.Key, l.State, l.Values, record.Value)
		case r.Kind == format.Locator && len(record.Value) == 0:
			if inSlot[l.Values[0].number()]++; l.Values[0].number() >= uint64(len(kept)) {
				return fmt.Errorf("key %x has slot %x of %d", record.Key, l.Values[0], len(kept))
			}
		}
	}
	alone, alpha := 0, r.Options.Alpha
	for _, n := range inSlot {
		if n == 1 {
			alone++
		}
	}
	if alpha == 0 {
		alpha = 1
	}
	if len(inSlot) > 0 && float64(alone) < alpha*float64(len(kept))-1e-9 {
		return fmt.Errorf("%d of %d keys are alone in a slot, but alpha is %v", alone, len(kept), alpha)
	}
	return nil
}

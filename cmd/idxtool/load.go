package main

import (
	"bytes"
	"context"

	"github.com/dovetail/dovetail/cmd/idxtool/anyindex"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/input"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/keys"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/writer"
)

// loader gives records to a writer of any kind. It numbers the lines of all inputs as if they were
// one file, and uses that number as a record's origin.
type loader struct {
	app   *app
	flags *buildFlags
	w     anyindex.Writer
	store func(*input.Record) error

	inputs  []loaded
	before  uint64 // lines in the inputs before this one
	origin  uint64 // of the last record
	records uint64
	atStart bool // no record of this input has been stored yet

	hasValues bool // the first record of a locator has one; or a filter has been given one

	spellings *keys.Spellings // nil unless keys are converted, and a duplicate can stop the build
	converted input.Record
}

type loaded struct {
	source
	before  uint64
	deletes bool
}

func newLoader(a *app, f *buildFlags, w anyindex.Writer) *loader {
	l := &loader{app: a, flags: f, w: w}
	switch w := w.(type) {
	case anyindex.MapWriter:
		l.store = func(r *input.Record) error {
			if r.Deleted {
				return w.Delete(r.Key)
			}
			return w.Add(r.Key, r.Value)
		}
	case anyindex.IntMapWriter:
		l.store = func(r *input.Record) error { return l.addIntegers(w, r) }
	case anyindex.LocatorWriter:
		l.store = func(r *input.Record) error { return l.addLocation(w, r) }
	case anyindex.FilterWriter:
		l.store = func(r *input.Record) error {
			if len(r.Value) > 0 && !l.hasValues {
				l.hasValues = true
				a.notef("%s: a filter stores no values, so what follows the key is left out", l.current().name)
			}
			return w.Add(r.Key)
		}
	}
	if !f.keys.form.Verbatim() {
		l.store = l.converting(l.store)
		if policy := f.out.OnDuplicate; policy == writer.Reject || policy == writer.KeepAll {
			l.spellings = keys.NewSpellings(f.keys.form, f.in.TempDir)
		}
	}
	return l
}

func (l *loader) close() {
	if l.spellings != nil {
		l.spellings.Close()
	}
}

// converting gives store each record with its key in the form that the index is to hold.
func (l *loader) converting(store func(*input.Record) error) func(*input.Record) error {
	return func(r *input.Record) error {
		key, err := l.flags.keys.appendStored(l.converted.Key[:0], r.Key)
		if err != nil {
			return l.misfit("key", r.Key, err).refuse(&l.flags.keys, keepAsText)
		}
		if l.spellings != nil {
			if err := l.spellings.Add(l.origin, r.Key, key); err != nil {
				return err
			}
		}
		l.converted = *r
		l.converted.Key = key
		return store(&l.converted)
	}
}

func (l *loader) misfit(role string, text []byte, cause error) misfit {
	return misfit{role, text, cause, &l.current().opts, l.atStart, l.origin - l.before}
}

func (l *loader) current() *loaded { return &l.inputs[len(l.inputs)-1] }

func (l *loader) all(ctx context.Context, inputs, deletes []source) error {
	for _, s := range inputs {
		l.inputs, l.atStart = append(l.inputs, loaded{s, l.before, false}), true
		lines, err := l.app.read(ctx, s, l.add)
		if l.before += lines; err != nil {
			return err
		}
	}
	for _, s := range deletes {
		l.inputs = append(l.inputs, loaded{s, l.before, true})
		lines, err := l.app.readDeletes(ctx, s, l.add)
		if l.before += lines; err != nil {
			return err
		}
	}
	return nil
}

func (l *loader) add(r *input.Record) error {
	if r.Deleted && l.flags.kind != format.Map {
		return input.Refuse("this is a tombstone, which only a map can hold: leave --kind out")
	}
	if l.origin++; l.origin != l.before+r.Line {
		l.origin = l.before + r.Line
		l.w.SetOrigin(l.origin)
	}
	if err := l.store(r); err != nil {
		l.origin = 0 // a blank row may be excused, and the writer has not counted it
		return err
	}
	l.records, l.atStart = l.records+1, false
	return nil
}

func (l *loader) addIntegers(w anyindex.IntMapWriter, r *input.Record) error {
	var value uint64
	key, err := l.integer("key", r.Key)
	if err == nil && r.HasValue {
		value, err = l.integer("value", r.Value)
	}
	if err != nil {
		return err
	}
	return w.Add(key, value)
}

func (l *loader) addLocation(w anyindex.LocatorWriter, r *input.Record) error {
	if l.flags.lineNumbers {
		return w.AddValue(r.Key, l.origin)
	}
	hasValue := len(r.Value) > 0 || l.flags.in.Value != ""
	if l.records == 0 {
		l.hasValues = hasValue
	}
	switch {
	case hasValue != l.hasValues:
		return input.Refuse("some keys have a value and some have none, but a locator stores one for every key or for none: add --keys-only to give each key a slot")
	case !hasValue:
		return w.Add(r.Key)
	case l.flags.sharesSlots():
		return input.Refuse("the key has a value, but keys that share a slot cannot each store one: leave --alpha out, or add --keys-only")
	}
	value, err := l.integer("value", r.Value)
	if err != nil {
		return err
	}
	return w.AddValue(r.Key, value)
}

// integer reads a key or a value as a number, or says what to do about it.
func (l *loader) integer(role string, text []byte) (uint64, error) {
	if l.current().opts.Format.IsTable() && role == "value" { // a space after the delimiter cannot change a number
		text = bytes.Trim(text, " ")
	}
	n, err := input.ParseInteger(text, l.flags.keys.thousands)
	if err == nil {
		return n, nil
	}
	otherwise := "use --kind map to keep it as text"
	if t := typeThatFits(text); role == "key" && t != keys.Text {
		otherwise = "use --kind map with --key-type " + t.String()
	}
	return 0, l.misfit(role, text, err).refuse(&l.flags.keys, otherwise)
}

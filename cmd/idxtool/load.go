package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/dovetail/dovetail/cmd/idxtool/anyindex"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/input"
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
				a.notef("%s: a filter stores no values, so what follows the tab is left out", l.current().name)
			}
			return w.Add(r.Key)
		}
	}
	return l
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
	err := l.store(r)
	l.records, l.atStart = l.records+1, false
	return err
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
	opts := &l.current().opts
	table := opts.Format.IsTable()
	if table && role == "value" { // a space after the delimiter cannot change a number
		text = bytes.Trim(text, " ")
	}
	n, err := input.ParseInteger(text, l.flags.thousands)
	if err == nil {
		return n, nil
	}
	var advice []string
	if mark := input.ThousandsMark(text); mark != "" && mark != l.flags.thousands {
		advice = append(advice, fmt.Sprintf("add --thousands '%s' if that is what %[1]q marks", mark))
	}
	switch {
	case role == "key" && strings.HasPrefix(string(text), "#"):
		advice = append(advice, "add --comment '#' if the line is a comment")
	case !l.atStart || opts.HasHeader() || bytes.ContainsAny(text[:min(len(text), 1)], "0123456789"):
	case table:
		advice = append(advice, "add --header if the line names the columns")
	case opts.Format == input.Lines:
		advice = append(advice, fmt.Sprintf("add --skip %d if the line is a heading", l.origin-l.before))
	}
	if table || opts.Format == input.JSONL {
		advice = append(advice, "choose the "+role+" with --"+role)
	}
	if role == "value" {
		advice = append(advice, "add --keys-only to store no values")
	}
	advice = append(advice, "use --kind map to keep it as text")
	if last := len(advice) - 1; last > 0 {
		advice[last] = "or " + advice[last]
	}
	return 0, input.Refuse("the %s %v: %s", role, err, strings.Join(advice, ", "))
}

// explain lists the lines of repeated keys. It returns any other error as it is.
func (l *loader) explain(err error) error {
	var repeated *writer.DuplicateError
	if !errors.As(err, &repeated) {
		return err
	}
	var text strings.Builder
	text.WriteString(display.Count(repeated.Keys, "duplicate key") + ":\n")
	deleted := false
	for _, repeat := range repeated.Repeats {
		fmt.Fprintf(&text, "  %s in %s\n", display.Quote(repeat.Key), l.places(repeat.Origins))
		deleted = deleted || l.inputOf(repeat.Origins[len(repeat.Origins)-1]).deletes
	}
	if more := repeated.Keys - uint64(len(repeated.Repeats)); more > 0 {
		fmt.Fprintf(&text, "  and %s more\n", display.Number(more))
	}
	switch {
	case deleted, l.flags.out.OnDuplicate == writer.KeepAll:
		text.WriteString("A tombstone must be its key's only record. With --on-duplicate last the later one wins, and --delete comes last.")
	case l.flags.kind == format.Map:
		text.WriteString("Say which to keep with --on-duplicate first, last or all.")
	default:
		text.WriteString("Say which to keep with --on-duplicate first or last.")
	}
	if l.flags.in.Key == "" && l.inputs[0].opts.Format.IsTable() {
		text.WriteString(" The key is the first column; --key chooses another.")
	}
	return errors.New(text.String())
}

func (l *loader) inputOf(origin uint64) *loaded {
	i := len(l.inputs) - 1
	for i > 0 && l.inputs[i].before >= origin {
		i--
	}
	return &l.inputs[i]
}

// places words rising origins, as in "a.txt, lines 3 and 9; b.txt, line 1".
func (l *loader) places(origins []uint64) string {
	const listed = 10 // the most that a DuplicateError gives
	full := len(origins) >= listed
	var places []string
	for len(origins) > 0 {
		in := l.inputOf(origins[0])
		var lines []string
		for ; len(origins) > 0 && l.inputOf(origins[0]) == in; origins = origins[1:] {
			lines = append(lines, strconv.FormatUint(origins[0]-in.before, 10))
		}
		unit := in.opts.Format.Unit()
		if len(lines) > 1 {
			unit += "s"
		}
		places = append(places, fmt.Sprintf("%s, %s %s", in.name, unit, display.List(lines)))
	}
	if full {
		places = append(places, "perhaps more")
	}
	return strings.Join(places, "; ")
}

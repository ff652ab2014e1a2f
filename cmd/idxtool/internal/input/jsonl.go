package input

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/json"
	"errors"
	"io"
	"unicode/utf8"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
	"github.com/dovetail/dovetail/format"
)

const (
	// binarySuffix ends the name of a field that holds, in base64, bytes which JSON cannot.
	binarySuffix = "_base64"
	// wholeLine, as the value's field, stands for the object itself.
	wholeLine = "."
	// maxEscape is the most bytes that JSON takes to spell one.
	maxEscape = len(`\u0000`)
	// maxJSONLine has room for the longest key, and the longest value in base64.
	maxJSONLine = format.MaxValueLen/3*4 + spoolMemory
)

// object reads the objects of one input.
type object struct {
	*parser
	fields           []field
	key, value       selection
	nulls, firstNull uint64 // how many values are the text null, and the line of the first
}

func (p *parser) readJSONL(s *scanner) error {
	o := &object{parser: p, key: newSelection(cmp.Or(p.Key, "key")), value: newSelection(cmp.Or(p.Value, "value"))}
	s.long.limit, s.long.check = maxJSONLine, o.checkStart
	for {
		line, err := p.nextLine(s)
		if errors.Is(err, io.EOF) && o.nulls > 0 {
			p.notef("stored the text null for %s, from line %d; with --ragged, null is no value", display.Count(o.nulls, "null value"), o.firstNull)
		}
		if err != nil {
			return err
		}
		if line = bytes.Trim(line, jsonSpace); len(line) == 0 {
			p.emptyLines++
			continue
		}
		if p.SkipLast > 0 {
			var ok bool
			if line, ok = p.holdBack(line); !ok {
				continue
			}
		}
		if err := o.parse(line); err != nil {
			return err
		}
		if err := p.emit(); err != nil {
			return err
		}
	}
}

// checkStart refuses a long line whose start is already wrong.
func (o *object) checkStart(start []byte) error {
	if start = bytes.TrimLeft(start, jsonSpace); !hasPrefix(start, "{") {
		return notAnObject(start)
	}
	o.fields = appendFields(o.fields[:0], start)
	if f, binary, _ := o.key.whole[0].find(o.fields); f != nil {
		// A backslash stands for at least one byte with the five that follow it.
		least := len(f.text) - len(`""`) - (maxEscape-1)*bytes.Count(f.text, []byte(`\`))
		if binary {
			least = base64.StdEncoding.DecodedLen(least) - 2
		}
		if least > format.MaxKeyLen {
			return errLongKey
		}
	}
	return nil
}

func notAnObject(line []byte) error {
	if mark := commentMark(line); mark != "" {
		return Refuse("expected a JSON object, but found %s: %s", display.Quote(line), commentAdvice(mark))
	}
	if hasPrefix(line, "[") {
		return Refuse("expected a JSON object on each line, but found an array: jq -c '.[]' turns an array of objects into JSON Lines")
	}
	return Refuse("expected a JSON object, but found %s: check --format, or pass over a title with --skip or a footer with --skip-last", display.Quote(line))
}

func (o *object) parse(line []byte) (err error) {
	if err := o.checkUTF8(line); err != nil {
		return err
	}
	if line[0] != '{' {
		return notAnObject(line)
	}
	if !json.Valid(line) {
		return Refuse("not valid JSON: %v; each line must hold one whole object", json.Unmarshal(line, new(struct{})))
	}
	o.fields = appendFields(o.fields[:0], line)
	r := &o.record
	*r = Record{Line: r.Line}

	if r.Key, _, err = o.read(&o.key, o.keyField); err != nil {
		return err
	}
	if r.Deleted = o.Key == "" && o.isTombstone(); r.Deleted || o.KeysOnly {
		return nil
	}
	if o.Value == wholeLine {
		r.Value, r.HasValue = line, true
		return nil
	}
	r.Value, r.HasValue, err = o.read(&o.value, o.valueField)
	return err
}

// read returns the text of a selection: one field as it is, and several as a row of CSV. Accept
// says whether a field, which is nil if the object lacks it, has anything to read.
func (o *object) read(s *selection, accept func(m *member, f *field, binary bool) (bool, error)) (text []byte, found bool, _ error) {
	members := s.members(o.fields)
	s.joined = s.joined[:0]
	for i := range members {
		m, ok := &members[i], false
		f, binary, err := m.find(o.fields)
		if err == nil {
			ok, err = accept(m, f, binary)
		}
		if text = nil; ok {
			text, err = m.decode(f, binary)
		}
		if err != nil {
			return nil, false, err
		}
		if o.Trim && !binary {
			text = bytes.TrimSpace(text)
		}
		if len(members) == 1 {
			return text, ok, nil
		}
		s.joined = append(appendCell(s.joined, text, ','), ',')
	}
	return s.joined[:len(s.joined)-1], true, nil
}

func (o *object) keyField(m *member, f *field, _ bool) (bool, error) {
	switch {
	case f == nil:
		return false, Refuse("no field %q: the object has %s; name the key's field with --key", m.name, o.fieldNames())
	case f.isNull():
		return false, Refuse("the key, field %q, is null: choose another field with --key", f.name)
	}
	return true, nil
}

func (o *object) valueField(m *member, f *field, binary bool) (bool, error) {
	switch {
	case f == nil && !o.Ragged && (o.Value != "" || len(o.fields) > 1):
		return false, Refuse("no field %q: the object has %s; name one with --value, add --ragged if some objects lack it, "+
			"keep the whole object with --value . or store none with --keys-only", m.name, o.fieldNames())
	case f == nil, f.isNull() && (binary || o.Ragged):
		return false, nil
	case f.isNull():
		o.nulls, o.firstNull = o.nulls+1, cmp.Or(o.firstNull, o.record.Line)
	}
	return true, nil
}

// isTombstone knows only the form that writeJSON gives, so that a field named deleted in somebody's
// own data deletes nothing.
func (o *object) isTombstone() bool {
	says := func(f field) bool { return string(f.name) == "deleted" && string(f.text) == "true" }
	return o.Value == "" && len(o.fields) == 2 && (says(o.fields[0]) || says(o.fields[1]))
}

func (o *object) fieldNames() string {
	names := make([][]byte, len(o.fields))
	for i, f := range o.fields {
		names[i] = f.name
	}
	return listNames(names)
}

func (e *Encoder) writeJSON(r *Record) error {
	line := e.appendMember(append(e.scratch[:0], '{'), "key", r.Key)
	switch {
	case r.Deleted:
		line = append(line, `,"deleted":true`...)
	case r.HasValue:
		line = e.appendMember(append(line, ','), "value", r.Value)
	}
	e.scratch = append(line, "}\n"...)
	_, err := e.w.Write(e.scratch)
	return err
}

func (e *Encoder) appendMember(line []byte, name string, text []byte) []byte {
	line = append(append(line, '"'), name...)
	switch {
	case e.Integers && IsPlainInteger(text):
		return append(append(line, `":`...), text...)
	case len(text) <= format.MaxValueLen/maxEscape && utf8.Valid(text): // escaped, it still fits a line
		return append(appendEscaped(append(line, `":"`...), text), '"')
	}
	return append(base64.StdEncoding.AppendEncode(append(line, binarySuffix+`":"`...), text), '"')
}

package input

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/json"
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
	fields     []field
	key, value member
}

// member is the field that holds the key, or the value.
type member struct {
	name, binaryName []byte
	buf              []byte
}

func newMember(name string) member {
	return member{name: []byte(name), binaryName: []byte(name + binarySuffix)}
}

func (p *parser) readJSONL(s *scanner) error {
	o := &object{parser: p, key: newMember(cmp.Or(p.Key, "key")), value: newMember(cmp.Or(p.Value, "value"))}
	s.long.limit, s.long.check = maxJSONLine, o.checkStart
	for {
		line, err := p.nextLine(s)
		if err != nil {
			return err
		}
		if line = bytes.Trim(line, jsonSpace); len(line) == 0 {
			p.emptyLines++
			continue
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
	if f, binary, _ := o.key.find(o.fields); f != nil {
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
	return Refuse("expected a JSON object, but found %s: check --format, or pass over a title with --skip", display.Quote(line))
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

	key, binary, err := o.key.find(o.fields)
	switch {
	case err != nil:
		return err
	case key == nil:
		return Refuse("no field %q: the object has %s; name the key's field with --key", o.key.name, o.fieldNames())
	case string(key.text) == "null":
		return Refuse("the key, field %q, is null: choose another field with --key", key.name)
	}
	if r.Key, err = o.key.decode(key.text, binary); err != nil {
		return err
	}
	if r.Deleted = o.Key == "" && o.isTombstone(); r.Deleted || o.KeysOnly {
		return nil
	}
	if o.Value == wholeLine {
		r.Value, r.HasValue = line, true
		return nil
	}
	value, binary, err := o.value.find(o.fields)
	switch {
	case err != nil:
		return err
	case value != nil:
		r.HasValue = true
		r.Value, err = o.value.decode(value.text, binary)
	case o.Value != "" || len(o.fields) > 1:
		err = Refuse("no field %q: the object has %s; name one with --value, keep the whole object with --value . or store none with --keys-only",
			o.value.name, o.fieldNames())
	}
	return err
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

// find returns the member's field, or nil: the one with its very name, or failing that with the
// name in another case, or failing that the binary one.
func (m *member) find(fields []field) (found *field, binary bool, err error) {
	for attempt := range 3 {
		for i := range fields {
			name := fields[i].name
			if attempt == 0 && bytes.Equal(name, m.name) || attempt == 1 && sameName(name, m.name) ||
				attempt == 2 && bytes.Equal(name, m.binaryName) {
				if found != nil {
					return nil, false, Refuse("the object has the field %q twice", m.name)
				}
				found = &fields[i]
			}
		}
		if found != nil {
			return found, attempt == 2, nil
		}
	}
	return nil, false, nil
}

// decode returns the contents of a string, and any other JSON value as it is written.
func (m *member) decode(text []byte, binary bool) (_ []byte, err error) {
	if text[0] == '"' {
		if text = text[1 : len(text)-1]; bytes.IndexByte(text, '\\') >= 0 {
			if m.buf, err = appendUnescaped(m.buf[:0], text); err != nil {
				return nil, err
			}
			text = m.buf
		}
	}
	if !binary {
		return text, nil
	}
	held := len(m.buf) // text may be there
	if m.buf, err = base64.StdEncoding.AppendDecode(m.buf, text); err != nil {
		return nil, Refuse("the field %q is not base64", m.binaryName)
	}
	text, m.buf = m.buf[held:], m.buf[:0]
	return text, nil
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
	case e.Integers:
		return append(append(line, `":`...), text...)
	case len(text) <= format.MaxValueLen/maxEscape && utf8.Valid(text): // escaped, it still fits a line
		return append(appendEscaped(append(line, `":"`...), text), '"')
	}
	return append(base64.StdEncoding.AppendEncode(append(line, binarySuffix+`":"`...), text), '"')
}

package input

import (
	"bytes"
	"encoding/base64"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
)

// member is a field that --key or --value names. An object's own field of that very name wins.
// Failing that, a dot leads into a nested object.
type member struct {
	name   []byte
	nested [][]field // room for the fields at each depth
	buf    []byte
}

// find returns the member's field among those of an object, or nil. A binary one holds base64.
func (m *member) find(fields []field) (found *field, binary bool, err error) {
	return m.findAt(0, m.name, fields)
}

func (m *member) findAt(depth int, path []byte, fields []field) (found *field, binary bool, err error) {
	if found, binary, err = findField(path, fields); found != nil || err != nil {
		return found, binary, err
	}
	for dot, b := range path {
		if b != '.' {
			continue
		}
		outer, _, err := findField(path[:dot], fields)
		if err != nil {
			return nil, false, err
		}
		if outer == nil || outer.text[0] != '{' {
			continue
		}
		if depth == len(m.nested) {
			m.nested = append(m.nested, nil)
		}
		m.nested[depth] = appendFields(m.nested[depth][:0], outer.text)
		if found, binary, err = m.findAt(depth+1, path[dot+1:], m.nested[depth]); found != nil || err != nil {
			return found, binary, err
		}
	}
	return nil, false, nil
}

// findField returns the field with the very name, or failing that with the name in another case,
// or failing that the binary one.
func findField(name []byte, fields []field) (found *field, binary bool, err error) {
	isBinary := func(field, name []byte) bool {
		rest, ok := bytes.CutPrefix(field, name)
		return ok && string(rest) == binarySuffix
	}
	for attempt, matches := range [...]func(field, name []byte) bool{bytes.Equal, sameName, isBinary} {
		for i := range fields {
			if matches(fields[i].name, name) {
				if found != nil {
					return nil, false, Refuse("the object has the field %q twice", name)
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

func (f *field) isNull() bool { return string(f.text) == "null" }

// decode returns the contents of a string, and any other JSON value as it is written.
func (m *member) decode(f *field, binary bool) (_ []byte, err error) {
	text := f.text
	if text[0] == '"' {
		if text = text[1 : len(text)-1]; bytes.IndexByte(text, '\\') >= 0 {
			if m.buf, err = appendUnescaped(m.buf[:0], text); err != nil {
				return nil, err
			}
			text = m.buf
		}
	} else if binary {
		return nil, Refuse("the field %q is not base64: it holds %s, which is no string", f.name, display.Quote(text))
	}
	if !binary {
		return text, nil
	}
	held := len(m.buf) // text may be there
	if m.buf, err = base64.StdEncoding.AppendDecode(m.buf, text); err != nil {
		return nil, Refuse("the field %q is not base64", f.name)
	}
	text, m.buf = m.buf[held:], m.buf[:0]
	return text, nil
}

// selection is all that --key or --value names: one member or, if an object lacks that and the
// name has commas, those between them.
type selection struct {
	whole  []member // of one
	parts  []member
	joined []byte
}

func newSelection(name string) selection {
	s := selection{whole: []member{{name: []byte(name)}}}
	if parts := splitColumns(name); len(parts) > 1 {
		for _, part := range parts {
			s.parts = append(s.parts, member{name: []byte(part)})
		}
	}
	return s
}

// members returns the members to read from an object.
func (s *selection) members(fields []field) []member {
	if s.parts != nil {
		if found, _, err := s.whole[0].find(fields); found == nil && err == nil {
			return s.parts
		}
	}
	return s.whole
}

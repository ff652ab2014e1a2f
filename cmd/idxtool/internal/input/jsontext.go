package input

import (
	"bytes"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// encoding/json checks a line's syntax, but cannot take it apart for us: it replaces what is not
// Unicode, hides repeated fields, and allocates for each line.

const jsonSpace = " \t\r\n"

// field is a member of an object: its name, and its value as written.
type field struct{ name, text []byte }

// appendFields appends the fields of a valid JSON object, or of the start of one.
func appendFields(fields []field, object []byte) []field {
	for rest := object[1:]; ; {
		if rest = bytes.TrimLeft(rest, jsonSpace+","); !hasPrefix(rest, `"`) {
			return fields
		}
		n := jsonValueLen(rest)
		name := rest[1:max(n-1, 1)]
		if rest = bytes.TrimLeft(rest[n:], jsonSpace+":"); len(rest) == 0 {
			return fields
		}
		if bytes.IndexByte(name, '\\') >= 0 {
			if plain, err := appendUnescaped(nil, name); err == nil {
				name = plain
			}
		}
		n = jsonValueLen(rest)
		fields, rest = append(fields, field{name, rest[:n]}), rest[n:]
	}
}

// jsonValueLen returns the length of the value that text starts with, or of text if it is cut short.
func jsonValueLen(text []byte) int {
	depth := 0
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '"':
			for i++; i < len(text) && text[i] != '"'; i++ {
				if text[i] == '\\' {
					i++
				}
			}
			if depth == 0 {
				return min(i+1, len(text))
			}
		case '{', '[':
			depth++
		case '}', ']':
			if depth--; depth <= 0 {
				return i + 1 + depth // the bracket counts only if it closes this value
			}
		case ',', ' ', '\t':
			if depth == 0 {
				return i
			}
		}
	}
	return len(text)
}

// shortEscapes follow a backslash to stand for the bytes of escapedBytes.
const shortEscapes, escapedBytes = `"\bfnrt/`, "\"\\\b\f\n\r\t/"

// appendUnescaped appends the bytes that the inside of a JSON string stands for.
func appendUnescaped(dst, text []byte) ([]byte, error) {
	for {
		at := bytes.IndexByte(text, '\\')
		if at < 0 || at == len(text)-1 {
			return append(dst, text...), nil
		}
		dst, text = append(dst, text[:at]...), text[at:]
		if i := strings.IndexByte(shortEscapes, text[1]); i >= 0 {
			dst, text = append(dst, escapedBytes[i]), text[2:]
			continue
		}
		r, size := unicodeEscape(text), maxEscape
		if utf16.IsSurrogate(r) {
			if r, size = utf16.DecodeRune(r, unicodeEscape(text[size:])), 2*size; r == utf8.RuneError {
				r = -1
			}
		}
		if r < 0 {
			return nil, Refuse("%s is half of a surrogate pair, which stands for no bytes: give binary data in key%s or value%[2]s",
				text[:min(len(text), maxEscape)], binarySuffix)
		}
		dst, text = utf8.AppendRune(dst, r), text[size:]
	}
}

// unicodeEscape returns the number in the \uXXXX that text starts with, or -1.
func unicodeEscape(text []byte) rune {
	if len(text) < maxEscape || !hasPrefix(text, `\u`) {
		return -1
	}
	n, err := strconv.ParseUint(string(text[2:maxEscape]), 16, 16)
	if err != nil {
		return -1
	}
	return rune(n)
}

// appendEscaped appends text, which is UTF-8, as the inside of a JSON string. It escapes every
// control character, so that the result is safe on a terminal.
func appendEscaped(dst, text []byte) []byte {
	const digits = "0123456789abcdef"
	plain := 0
	for i := 0; i < len(text); {
		if b := text[i]; b >= ' ' && b < 0x7f && b != '"' && b != '\\' {
			i++
			continue
		}
		r, size := utf8.DecodeRune(text[i:])
		if r == '"' || r == '\\' || unicode.IsControl(r) {
			dst, plain = append(dst, text[plain:i]...), i+size
			if short := strings.IndexRune(escapedBytes, r); short >= 0 {
				dst = append(dst, '\\', shortEscapes[short])
			} else {
				dst = append(dst, '\\', 'u', '0', '0', digits[r>>4], digits[r&15])
			}
		}
		i += size
	}
	return append(dst, text[plain:]...)
}

package display

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// isUnsafe reports whether r can command a terminal, or is one of the two that XML forbids besides.
func isUnsafe(r rune) bool { return unicode.IsControl(r) || r == 0xfffe || r == 0xffff }

// AppendEscaped appends text in a form that is safe on a terminal and in XML: control characters, and
// bytes that are not UTF-8, become \n, \r, \t or \xNN. Tabs stay as they are if keepTabs is set.
func AppendEscaped(dst, text []byte, keepTabs bool) []byte {
	const digits = "0123456789abcdef"
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		switch {
		case r == '\n':
			dst = append(dst, `\n`...)
		case r == '\r':
			dst = append(dst, `\r`...)
		case r == '\t' && !keepTabs:
			dst = append(dst, `\t`...)
		case r != '\t' && isUnsafe(r), r == utf8.RuneError && size == 1:
			for _, b := range text[:size] {
				dst = append(dst, '\\', 'x', digits[b>>4], digits[b&15])
			}
		default:
			dst = append(dst, text[:size]...)
		}
		text = text[size:]
	}
	return dst
}

// Escape is AppendEscaped for a string, with tabs escaped too.
func Escape(text string) string { return string(AppendEscaped(nil, []byte(text), false)) }

// Quote returns text in quotes for a message, escaped, and cut short if it is long.
func Quote(text []byte) string { return QuoteUpTo(text, 60) }

// QuoteUpTo is Quote for a text of which most bytes are worth showing.
func QuoteUpTo(text []byte, most int) string {
	if len(text) <= most {
		return strconv.Quote(string(text))
	}
	cut := most
	for cut > most-utf8.UTFMax && !utf8.RuneStart(text[cut]) {
		cut--
	}
	return strconv.Quote(string(text[:cut])) + "..."
}

// ShellWord returns word as it must be typed in a POSIX shell.
func ShellWord(word string) string {
	special := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("_-+=./:,@%", r)
	}
	if word != "" && !strings.ContainsFunc(word, special) {
		return word
	}
	if Escape(word) != word {
		return "$'" + Escape(strings.NewReplacer(`\`, `\\`, "'", `\'`).Replace(word)) + "'"
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

// EscapeJSON returns a JSON text with \u escapes for the unsafe characters that JSON lets stand in
// a string. It means the same.
func EscapeJSON(text []byte) (escaped []byte) {
	for _, r := range string(text) {
		if r > ' ' && isUnsafe(r) {
			escaped = fmt.Appendf(escaped, `\u%04x`, r)
		} else {
			escaped = utf8.AppendRune(escaped, r)
		}
	}
	return escaped
}

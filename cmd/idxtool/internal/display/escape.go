package display

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// AppendEscaped appends text in a form that cannot command a terminal: control characters, and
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
		case r != '\t' && unicode.IsControl(r), r == utf8.RuneError && size == 1:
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
func Quote(text []byte) string {
	const most = 60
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
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

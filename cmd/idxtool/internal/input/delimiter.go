package input

import (
	"bytes"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Blank is the delimiter, for the lines format, that stands for a run of spaces or tabs. No real
// delimiter has its value, since they are all ASCII.
const Blank byte = 0xff

const blanks = " \t"

// delimiterWords are the delimiters that are easier to name than to type.
var delimiterWords = map[string]byte{"tab": '\t', `\t`: '\t', "comma": ',', "semicolon": ';', "space": ' ', "pipe": '|', "blank": Blank}

// ParseDelimiter returns the delimiter that text is, or names.
func ParseDelimiter(text string) (byte, error) {
	if b, ok := delimiterWords[text]; ok {
		return b, nil
	}
	if len(text) != 1 || text[0] >= 0x80 || strings.ContainsAny(text, "\x00\"\r\n") {
		return 0, fmt.Errorf("%q cannot be a delimiter: give one ASCII character, tab or blank", text)
	}
	return text[0], nil
}

func delimiterFlag(b byte) string {
	switch b {
	case '\t':
		return "--delimiter tab"
	case Blank:
		return "--delimiter blank"
	}
	return fmt.Sprintf("--delimiter '%c'", b)
}

// cutAt splits line at its first delimiter.
func cutAt(line []byte, delimiter byte) (key, value []byte, found bool) {
	if delimiter == Blank {
		if i := bytes.IndexAny(line, blanks); i >= 0 {
			return line[:i], bytes.TrimLeft(line[i:], blanks), true
		}
	} else if i := bytes.IndexByte(line, delimiter); i >= 0 {
		return line[:i], line[i+1:], true
	}
	return line, nil, false
}

// DelimiterAdvice returns the flag that would split a value off key, a whole line, or nothing if
// it seems to have none.
func DelimiterAdvice(key []byte) string {
	if delimiter := guessDelimiter([][]byte{key}, ",;"+keyEnders); delimiter != 0 {
		return delimiterFlag(delimiter)
	}
	return ""
}

// keyEnders are the marks that often end a key in files that are not tables.
const keyEnders = ":=|"

// guessDelimiter looks at lines that are each about to become a key, whole. It returns the one of
// marks, or Blank, that seems to stand between a key and a value in them, or 0.
func guessDelimiter(lines [][]byte, marks string) byte {
	// A mark that ends the first word is the best sign, as in "name = Ada Lovelace".
	for _, mark := range []byte(marks) {
		if splitsWell(lines, mark, func(line, key, value []byte) bool {
			return !bytes.ContainsAny(key, blanks) && endsKey(mark, line, key, value)
		}) {
			return mark
		}
	}
	if splitsWell(lines, Blank, blankEndsKey) {
		return Blank
	}
	for _, mark := range []byte(marks) {
		if splitsWell(lines, mark, func(line, key, value []byte) bool { return endsKey(mark, line, key, value) }) {
			return mark
		}
	}
	return 0
}

// splitsWell reports whether nine lines in ten are plausible when cut at delimiter, and most then
// have a key of their own. The second test rules out a shared prefix, as in user:1 and user:2.
func splitsWell(lines [][]byte, delimiter byte, plausible func(line, key, value []byte) bool) bool {
	split, keys := 0, map[string]bool{}
	for _, line := range lines {
		line = bytes.Trim(line, blanks)
		key, value, found := cutAt(line, delimiter)
		if key = bytes.TrimRight(key, blanks); found && len(key) > 0 && plausible(line, key, value) {
			split, keys[string(key)] = split+1, true
		}
	}
	return 10*split >= 9*len(lines) && 2*len(keys) > split
}

var timeOfDay = regexp.MustCompile(`^(\S+[ T])?\d\d?:\d\d(:\d\d)?([.,]\d+)?( ?(Z|[+-][\d:]+|[AP]M))?$`)

// endsKey rules out the marks that are a part of a familiar kind of key.
func endsKey(mark byte, line, key, value []byte) bool {
	switch mark {
	case ':':
		_, notIP := netip.ParseAddr(string(line))
		_, notMAC := net.ParseMAC(string(line))
		return notIP != nil && notMAC != nil && !hasPrefix(value, "//") && !hasPrefix(value, `\`) && !timeOfDay.Match(line)
	case '=': // not the padding of base64, nor a URL's query
		return len(bytes.Trim(value, "=")) > 0 && !bytes.Contains(key, []byte("?"))
	case ',', ';': // not prose
		return !hasPrefix(value, " ") || !bytes.ContainsAny(key, blanks)
	}
	return true
}

// blankEndsKey tells the line of a table from a phrase or a name, whose spaces belong to the key.
func blankEndsKey(line, key, value []byte) bool {
	capitalized := func(word []byte) bool {
		first, _ := utf8.DecodeRune(word)
		return unicode.IsUpper(first)
	}
	switch {
	case timeOfDay.Match(line):
		return false
	case len(line)-len(key)-len(value) > 1: // set in columns
		return true
	case bytes.ContainsAny(bytes.TrimRight(key, "."), "@._0123456789"), isNumber(value):
		return true
	}
	twoWords := !bytes.ContainsAny(value, blanks)
	return twoWords && slices.ContainsFunc([][]byte{key, value}, func(word []byte) bool { return !capitalized(word) })
}

package input

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
)

// ParseInteger reads an integer in decimal, or in hex after 0x. Leading zeros do not mean octal.
// If thousands is not empty, it may stand between groups of three digits.
func ParseInteger(text []byte, thousands string) (uint64, error) {
	digits, base := text, 10
	switch {
	case len(text) > 2 && text[0] == '0' && text[1]|0x20 == 'x':
		digits, base = text[2:], 16
	case thousands != "" && ThousandsMark(text) == thousands:
		digits = bytes.ReplaceAll(text, []byte(thousands), nil)
	}
	n, err := strconv.ParseUint(string(digits), base, 64)
	switch {
	case err == nil:
		return n, nil
	case len(text) == 0:
		return 0, errors.New(`"" is empty, not an integer`)
	case errors.Is(err, strconv.ErrRange), negative.Match(text):
		return 0, fmt.Errorf("%s is out of range: integers go from 0 to %d", display.Quote(text), uint64(math.MaxUint64))
	}
	return 0, fmt.Errorf("%s is not an integer in decimal, or in hex after 0x", display.Quote(text))
}

// IsPlainInteger reports whether text is an integer just as an intmap would print it.
func IsPlainInteger(text []byte) bool {
	_, err := strconv.ParseUint(string(text), 10, 64)
	return err == nil && (text[0] != '0' || len(text) == 1)
}

var (
	negative = regexp.MustCompile(`^-\d+$`)
	grouped  = regexp.MustCompile(`^[1-9]\d{0,2}([,.'_ \x{a0}\x{202f}])\d{3}`)
)

// ThousandsMark returns the character between the groups of digits in a number such as 1,234,567,
// or nothing if text is not one.
func ThousandsMark(text []byte) string {
	match := grouped.FindSubmatch(text)
	if match == nil {
		return ""
	}
	for _, group := range bytes.Split(text, match[1])[1:] {
		if len(group) != 3 || len(bytes.Trim(group, "0123456789")) > 0 {
			return ""
		}
	}
	return string(match[1])
}

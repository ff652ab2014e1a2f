package main

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/input"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/keys"
)

// keepAsText is the last resort for a key that is not of its --key-type.
const keepAsText = "leave --key-type out to keep keys as text"

// misfit is a key or a value that is not of its type.
type misfit struct {
	role    string // "key" or "value"
	text    []byte
	cause   error
	opts    *input.Options // of its input
	atStart bool           // no record came before it there
	line    uint64
}

// refuse returns the error, with each way on that suits the text and then those given.
func (m misfit) refuse(flags *keyFlags, otherwise ...string) error {
	var advice []string
	add := func(applies bool, text string, args ...any) {
		if applies {
			advice = append(advice, fmt.Sprintf(text, args...))
		}
	}
	isKey, table, lines := m.role == "key", m.opts.Format.IsTable(), m.opts.Format == input.Lines
	numeric := !isKey || flags.form.Type == keys.Text || flags.form.Type == keys.Int

	mark := input.ThousandsMark(unsigned(m.text))
	add(numeric && mark != "" && mark != flags.thousands, "add --thousands '%s' if that is what %[1]q marks", mark)
	add(len(bytes.TrimSpace(m.text)) < len(m.text), "add --trim to drop the spaces")
	comment := isKey && bytes.HasPrefix(m.text, []byte("#"))
	heading := !comment && m.atStart && !m.opts.HasHeader() && !bytes.ContainsAny(m.text[:min(len(m.text), 1)], "-0123456789")
	add(comment, "add --comment '#' if the line is a comment")
	add(heading && table, "add --header if the line names the columns")
	add(heading && lines, "add --skip %d if the line is a heading", m.line)
	add(isKey && !m.atStart && input.IsFooter(m.text), "add --skip-last 1 if the line is a footer")
	if isKey && lines && !comment && mark == "" && m.opts.Delimiter == 0 {
		flag := input.DelimiterAdvice(m.text)
		add(flag != "", "add %s if a value follows the key", flag)
	}
	add(table || m.opts.Format == input.JSONL, "choose the %s with --%[1]s", m.role)
	add(!isKey, "add --keys-only to store no values")

	if advice = slices.Concat(advice, otherwise); len(advice) > 1 {
		advice[len(advice)-1] = "or " + advice[len(advice)-1]
	}
	return input.Refuse("the %s %v: %s", m.role, m.cause, strings.Join(advice, ", "))
}

// typeThatFits returns the key type that reads text, a key which an intmap has refused, or Text.
func typeThatFits(text []byte) keys.Type {
	for _, t := range []keys.Type{keys.Int, keys.IP, keys.Hex} {
		// A few letters may be hex by chance, and a long number is not meant as hex.
		if t == keys.Hex && (len(text) < 8 || len(bytes.Trim(text, "0123456789")) == 0) {
			break
		}
		if _, err := (keys.Form{Type: t}).AppendStored(nil, text); err == nil {
			return t
		}
	}
	return keys.Text
}

package main

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/rules"
	"github.com/dovetail/dovetail/writer"
)

// spell words each repeated key in all the ways that it was written, as in `"Ada" and "ADA"`.
func (l *loader) spell(repeats []writer.Repeat) (words []string, err error) {
	keyAt := map[uint64][]byte{}
	for _, repeat := range repeats {
		for _, origin := range repeat.Origins {
			keyAt[origin] = repeat.Key
		}
	}
	if l.spellings != nil {
		if keyAt, err = l.spellings.Find(keyAt); err != nil {
			return nil, err
		}
	}
	for _, repeat := range repeats {
		var distinct []string
		for _, origin := range repeat.Origins {
			if word := display.QuoteUpTo(keyAt[origin], mostOfAKey); !slices.Contains(distinct, word) {
				distinct = append(distinct, word)
			}
		}
		words = append(words, display.List(distinct))
	}
	return words, nil
}

// mostOfAKey shows the whole of a SHA-512 digest in hex.
const mostOfAKey = 130

// explain lists the lines of repeated keys. It returns any other error as it is.
func (l *loader) explain(err error) error {
	var repeated *writer.DuplicateError
	if !errors.As(err, &repeated) {
		return err
	}
	spelled, err := l.spell(repeated.Repeats)
	if err != nil {
		return errors.Join(repeated, err)
	}
	var text strings.Builder
	text.WriteString(display.Count(repeated.Keys, "duplicate key") + ":\n")
	deleted := false
	for i, repeat := range repeated.Repeats {
		fmt.Fprintf(&text, "  %s in %s\n", spelled[i], l.places(repeat.Origins))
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
	full := len(origins) >= rules.MaxShown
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

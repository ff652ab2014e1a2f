// Package lines reads idxtool's lines format with idxtool's own parser, so that another program, such
// as idxbeam, gets the same records. Many workers can each read a part of one file.
package lines

import (
	"context"
	"io"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/input"
)

// HeadLen is how much of a file decides its Style. A file's first part must be at least as long.
const HeadLen = input.HeadLen

// Style is what the start of a file says about the rest of it.
type Style struct {
	// LoneTabIsKey says that a line of one tab is the empty key, and not a spreadsheet's empty row.
	// Only the first such line of a build counts, and Read gives the first of each input.
	LoneTabIsKey bool
}

// StyleOf returns the style of a file that starts with the HeadLen bytes of head. It reports false if
// the file cannot be read in parts, as when it is compressed.
func StyleOf(head []byte) (_ Style, divisible bool) {
	style, divisible := input.StyleOf(head)
	return Style(style), divisible
}

// Input is a file, or a run of whole lines of one.
type Input struct {
	Text      io.Reader
	Name      string            // for errors and notes
	Continues *Style            // the file's style, if Text starts later than the file does
	Note      func(text string) // if set, is told what may have been misread
}

// Line is a record. Its slices are valid until the function that is given it returns.
type Line struct {
	Key, Value []byte
	HasValue   bool   // the line has a tab
	Number     uint64 // in the input, from 1
}

// Read calls each with every record of the input, and stops at an error.
func Read(ctx context.Context, in Input, each func(Line) error) error {
	opts := input.Options{Continues: (*input.Style)(in.Continues), Note: in.Note}
	_, err := input.Read(ctx, in.Text, in.Name, opts, func(r *input.Record) error {
		return each(Line{r.Key, r.Value, r.HasValue, r.Line})
	})
	return err
}

// Integer reads a key or a value as a number, in decimal or in hex after 0x. If each returns its
// error, Read adds the line to it, or passes over the line if that is only white space.
func Integer(text []byte) (uint64, error) {
	n, err := input.ParseInteger(text, "")
	if err != nil {
		return 0, input.Refuse("%v", err)
	}
	return n, nil
}

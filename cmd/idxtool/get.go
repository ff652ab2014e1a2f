package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dovetail/dovetail/cmd/idxtool/anyindex"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/input"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/keys"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
)

const tabAdvice = "the whole of a line is the key, tabs and all: cut -f1 takes the first column"

func (a *app) getCommand() *cobra.Command {
	q := &query{app: a}
	cmd := &cobra.Command{
		Use:   "get [flags] FILE [KEY...]",
		Short: "Look keys up",
		Long: `Print the value of each KEY, and a newline. With no KEY, read keys from standard
input, one a line, and print each one that is found, with its value.

A locator with no values gives the slot. A filter gives an empty value. The exit
status is 1 if any key is missing, unless --default or --missing is given.`,
		Example: `  idxtool get users.idx ada@example.com
  idxtool get --hex blobs.idx 00ff1a2b
  idxtool get users.idx < emails.txt
  idxtool get --floor countries.idx 192.0.2.7
  idxtool get --missing users.idx < emails.txt`,
		Args: needs(1, -1),
		RunE: func(cmd *cobra.Command, args []string) error {
			given := cmd.Flags().Changed
			q.wholeRecords, q.hasDefault = given("format"), given("default")
			q.keysToo = len(args) == 1 || q.wholeRecords
			return q.run(cmd.Context(), args[0], args[1:])
		},
	}
	cmd.Flags().BoolVar(&q.hex, "hex", false, "keys are in hex, so that they can hold any bytes")
	cmd.Flags().BoolVar(&q.all, "all", false, "print every value of a key, not just the first")
	wordFlag(cmd, &q.format, "format", "lines jsonl cdbtext", "print keys with their values, as lines, jsonl or cdbtext")
	cmd.Flags().BoolVar(&q.floor, "floor", false, "answer from the greatest key that is at most KEY")
	cmd.Flags().BoolVar(&q.longestPrefix, "longest-prefix", false, "answer from the longest key that KEY begins with")
	cmd.Flags().StringVar(&q.fallback, "default", "", "give `TEXT` as the value of an absent key")
	cmd.Flags().BoolVar(&q.onlyMissing, "missing", false, "print only the keys that are absent")
	a.addPreadFlag(cmd)
	return cmd
}

func (q *query) check() error {
	switch {
	case q.floor && q.longestPrefix:
		return errors.New("--floor and --longest-prefix ask different questions: give one of them")
	case q.hasDefault && q.onlyMissing:
		return errors.New("--missing prints no values, so --default has no use: give one of them")
	}
	return nil
}

// prepare fits the query to its index.
func (q *query) prepare() (err error) {
	if q.asking, err = newKeyArguments(q.ix, q.hex); err != nil {
		return err
	}
	q.out.Integers = q.ix.info.Kind == format.IntMap
	if q.out.Integers && q.keysToo && q.ix.info.ValueBits == 0 { // a set, unless another shard has values
		if err := q.ix.describeWhole(); err != nil {
			return err
		}
	}
	q.asTyped = q.asking == keyArguments{} && !q.out.Integers
	if !q.floor && !q.longestPrefix {
		return nil
	}
	flag, nearest := "--floor", anyindex.Map.Floor
	if q.longestPrefix {
		flag, nearest = "--longest-prefix", anyindex.Map.LongestPrefix
	}
	if err := q.ix.needOrder(flag); err != nil {
		return naming(q.ix.name, err)
	}
	if t := q.asking.Type; q.longestPrefix && (t == keys.Int || t == keys.IP) {
		return fmt.Errorf("%s has %v, which do not begin with one another: --floor finds the range that holds a key", q.ix.name, q.asking.Form)
	}
	m := q.ix.contents.(anyindex.Map)
	q.nearest = func(key []byte) (reader.Record, bool, error) { return nearest(m, key) }
	return nil
}

func (q *query) run(ctx context.Context, path string, keys []string) (err error) {
	if err := q.check(); err != nil {
		return err
	}
	if q.out, err = input.NewEncoder(q.app.stdout, q.format, q.app.stdout.isTerminal()); err != nil {
		return err
	}
	if q.ix, err = q.app.openSparingly(path, mmapidx.Options{}); err != nil {
		return err
	}
	defer q.ix.Close()
	if err := q.prepare(); err != nil {
		return err
	}
	if len(keys) > 0 {
		err = q.fromArguments(keys)
	} else {
		err = q.fromInput(ctx)
	}
	if err != nil {
		_ = q.out.Flush()
		return err
	}
	if err := q.out.Close(); err != nil {
		return err
	}
	expected := q.hasDefault || q.onlyMissing
	if len(keys) == 0 && q.missed > 0 && (!expected || q.missedTab) {
		advice := ""
		if q.missedTab {
			advice = "; " + tabAdvice
		}
		q.app.notef("%s of %s not found%s", display.Number(q.missed), display.Count(q.asked, "key"), advice)
	}
	if q.missed == 0 || expected {
		return nil
	}
	return answerIsNo
}

func (q *query) fromArguments(keys []string) error {
	q.nameMisses = true
	for _, key := range keys {
		if err := q.ask([]byte(key)); err != nil {
			return err
		}
	}
	return q.answer()
}

func (q *query) fromInput(ctx context.Context) error {
	if isTerminal(q.app.stdin) {
		q.nameMisses = true
		q.app.notef("reading keys from the terminal; Ctrl-D ends the input")
	}
	catchUp := func() error {
		if err := q.answer(); err != nil {
			return err
		}
		return q.out.Flush()
	}
	// An empty line asks for the empty key only of a map that has it.
	hasEmptyKey := false
	if m, ok := q.ix.contents.(anyindex.Map); ok && q.asking.Type == keys.Text {
		_, hasEmptyKey, _ = m.Get(nil) // damage shows when a key is asked for
	}
	_, err := input.ReadKeys(ctx, q.app.stdin, stdinName, func(r *input.Record) error {
		switch {
		case len(r.Key) > 0 || hasEmptyKey:
			return q.ask(r.Key)
		case q.hasDefault: // every line has an answer
			if err := q.answer(); err != nil {
				return err
			}
			return q.printDefault(nil)
		}
		return nil
	}, catchUp)
	return cmp.Or(catchUp(), err)
}

package main

import (
	"cmp"
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/dovetail/dovetail/cmd/idxtool/anyindex"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/input"
	"github.com/dovetail/dovetail/format"
)

func (a *app) getCommand() *cobra.Command {
	q := &query{app: a}
	cmd := &cobra.Command{
		Use:   "get [flags] FILE [KEY...]",
		Short: "Look keys up",
		Long: `Print the value of each KEY, and a newline. With no KEY, read keys from standard
input, one a line, and print each one that is found, with its value.

A locator with no values gives the slot. A filter gives an empty value. The exit
status is 1 if any key is missing.`,
		Example: `  idxtool get users.idx ada@example.com
  idxtool get --hex blobs.idx 00ff1a2b
  idxtool get users.idx < emails.txt`,
		Args: needs(1, -1),
		RunE: func(cmd *cobra.Command, args []string) error {
			q.keysToo = len(args) == 1 || cmd.Flags().Changed("format")
			return q.run(cmd.Context(), args[0], args[1:])
		},
	}
	cmd.Flags().BoolVar(&q.hex, "hex", false, "keys are in hex, so that they can hold any bytes")
	cmd.Flags().BoolVar(&q.all, "all", false, "print every value of a key, not just the first")
	wordFlag(cmd, &q.format, "format", "lines jsonl cdbtext", "print keys with their values, as lines, jsonl or cdbtext")
	return cmd
}

func (q *query) run(ctx context.Context, path string, keys []string) (err error) {
	if q.out, err = input.NewEncoder(q.app.stdout, q.format, q.app.stdout.isTerminal()); err != nil {
		return err
	}
	if q.ix, err = anyindex.Open(path, nil); err != nil {
		return err
	}
	defer q.ix.Close()
	q.path, q.info = path, q.ix.Info()
	if q.out.Integers = q.info.Kind == format.IntMap; q.out.Integers && q.hex {
		return errors.New("the keys of an intmap are integers: leave --hex out, and write hex as 0xff")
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
	if q.missed == 0 {
		return nil
	}
	if len(keys) == 0 {
		advice := ""
		if q.missedTab {
			advice = "; the whole of a line is the key, tabs and all: cut -f1 takes the first column"
		}
		q.app.notef("%s of %s not found%s", display.Number(q.missed), display.Count(q.asked, "key"), advice)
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
	if m, ok := q.ix.(anyindex.Map); ok {
		_, hasEmptyKey, _ = m.Get(nil) // damage shows when a key is asked for
	}
	_, err := input.ReadKeys(ctx, q.app.stdin, stdinName, func(r *input.Record) error {
		if len(r.Key) == 0 && !hasEmptyKey {
			return nil
		}
		return q.ask(r.Key)
	}, catchUp)
	return cmp.Or(catchUp(), err)
}

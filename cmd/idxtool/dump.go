package main

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/dovetail/dovetail/cmd/idxtool/anyindex"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/input"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
)

func (a *app) dumpCommand() *cobra.Command {
	var f input.Format
	cmd := &cobra.Command{
		Use:   "dump [flags] FILE",
		Short: "Print the records of a map or an intmap",
		Long: `Print the records of a map or an intmap, in the order of its layout.

lines refuses a record with a line break, or with a tab in its key. jsonl and
cdbtext carry any bytes, and jsonl carries tombstones too.`,
		Example: `  idxtool dump words.idx --prefix dove
  idxtool dump words.idx --from a --to c
  idxtool dump old.idx --format jsonl | idxtool build -o new.idx --format jsonl`,
		Args: needs(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			bounds, err := boundsOf(cmd)
			if err != nil {
				return err
			}
			return a.dump(args[0], f, bounds)
		},
	}
	cmd.Flags().String("prefix", "", "only keys that start with `P`")
	cmd.Flags().String("from", "", "start at the key `K`")
	cmd.Flags().String("to", "", "stop before the key `K`")
	cmd.Flags().Bool("hex", false, "P and K are in hex")
	outputFormatFlag(cmd, &f)
	return cmd
}

func boundsOf(cmd *cobra.Command) (bounds reader.Bounds, err error) {
	hex, _ := cmd.Flags().GetBool("hex")
	for name, bound := range map[string]*[]byte{"prefix": &bounds.Prefix, "from": &bounds.From, "to": &bounds.To} {
		if flag := cmd.Flag(name); flag.Changed {
			if *bound = []byte(flag.Value.String()); hex {
				if *bound, err = fromHex([]byte{}, *bound); err != nil {
					return bounds, fmt.Errorf("--%s: %w", name, err)
				}
			}
		}
	}
	return bounds, nil
}

func (a *app) dump(path string, f input.Format, bounds reader.Bounds) error {
	out, err := input.NewEncoder(a.stdout, f, a.stdout.isTerminal())
	if err != nil {
		return err
	}
	ix, err := anyindex.Open(path, &mmapidx.Options{Advice: mmapidx.AdviseSequential})
	if err != nil {
		return err
	}
	defer ix.Close()

	info, bounded := ix.Info(), bounds.Prefix != nil || bounds.From != nil || bounds.To != nil
	var tombstones uint64
	switch {
	case info.Kind == format.Locator, info.Kind == format.Filter:
		err = fmt.Errorf("a %v stores no keys, so there is nothing to dump: ask about keys with idxtool get, or build with --kind map", info.Kind)
	case bounded && info.Kind == format.IntMap:
		err = errors.New("an intmap keeps its keys in no order, so --prefix, --from and --to do not apply: dump it whole, and filter that")
	case bounded && info.Layout != format.Sorted:
		err = fmt.Errorf("the %v layout is not in key order, so --prefix, --from and --to do not apply: make a sorted copy with idxtool merge --layout sorted", info.Layout)
	case info.Kind == format.IntMap:
		err = dumpIntMap(out, ix.(anyindex.IntMap), info.ValueBits > 0)
	default:
		tombstones, err = dumpMap(out, ix.(anyindex.Map), bounds, f == input.JSONL)
	}
	if err != nil {
		_ = out.Flush() // without the end mark of cdbtext, so that the part cannot pass for the whole
		return naming(path, err)
	}
	if err = out.Close(); err == nil && tombstones > 0 {
		a.notef("left out %s, which only --format jsonl can carry", display.Count(tombstones, "tombstone"))
	}
	return err
}

// dumpMap returns the number of tombstones that it left out.
func dumpMap(out *input.Encoder, m anyindex.Map, bounds reader.Bounds, withTombstones bool) (leftOut uint64, _ error) {
	bounds.Deleted = true
	for r, err := range m.Scan(bounds) {
		switch {
		case err != nil:
		case r.Deleted && !withTombstones:
			leftOut++
		default:
			err = out.Write(&input.Record{Key: r.Key, Value: r.Value, HasValue: !r.Deleted, Deleted: r.Deleted})
		}
		if err != nil {
			return 0, err
		}
	}
	return leftOut, nil
}

func dumpIntMap(out *input.Encoder, m anyindex.IntMap, hasValues bool) error {
	out.Integers = true
	text := input.Record{HasValue: hasValues}
	for r, err := range m.All() {
		if err != nil {
			return err
		}
		if text.Key = strconv.AppendUint(text.Key[:0], r.Key, 10); hasValues {
			text.Value = strconv.AppendUint(text.Value[:0], r.Value, 10)
		}
		if err := out.Write(&text); err != nil {
			return err
		}
	}
	return nil
}

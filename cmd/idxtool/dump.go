package main

import (
	"bytes"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/dovetail/dovetail/cmd/idxtool/anyindex"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/input"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/keys"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
)

type dumpFlags struct {
	format        input.Format
	hex, keysOnly bool
}

func (a *app) dumpCommand() *cobra.Command {
	var f dumpFlags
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
		RunE: func(cmd *cobra.Command, args []string) error { return a.dump(cmd, &f, args[0]) },
	}
	cmd.Flags().String("prefix", "", "only keys that start with `P`, or addresses in\na network such as 10.0.0.0/8")
	cmd.Flags().String("from", "", "start at the key `K`")
	cmd.Flags().String("to", "", "stop before the key `K`")
	cmd.Flags().BoolVar(&f.hex, "hex", false, "P and K are in hex")
	cmd.Flags().BoolVar(&f.keysOnly, "keys-only", false, "print no values")
	outputFormatFlag(cmd, &f.format)
	a.addPreadFlag(cmd)
	return cmd
}

// boundsOf returns the keys that all of --prefix, --from and --to allow.
func boundsOf(cmd *cobra.Command, asked keyArguments) (bounds reader.Bounds, _ error) {
	for _, name := range []string{"prefix", "from", "to"} {
		flag := cmd.Flag(name)
		if !flag.Changed {
			continue
		}
		typed := []byte(flag.Value.String())
		key, err := asked.appendStored([]byte{}, typed)
		switch {
		case name == "prefix" && asked.Type != keys.Text:
			bounds, err = asked.Prefix(typed)
		case name == "prefix":
			bounds.Prefix = key
		case name == "from" && bytes.Compare(key, bounds.From) > 0:
			bounds.From = key
		case name == "to" && (bounds.To == nil || bytes.Compare(key, bounds.To) < 0):
			bounds.To = key
		}
		if err != nil {
			return bounds, fmt.Errorf("--%s: %w", name, err)
		}
	}
	return bounds, nil
}

func (a *app) dump(cmd *cobra.Command, f *dumpFlags, path string) error {
	out, err := input.NewEncoder(a.stdout, f.format, a.stdout.isTerminal())
	if err != nil {
		return err
	}
	ix, err := a.open(path, mmapidx.Options{Advice: mmapidx.AdviseSequential})
	if err != nil {
		return err
	}
	defer ix.Close()

	d := &dumper{dumpFlags: f, out: out}
	if err := d.dump(cmd, ix); err != nil {
		_ = out.Flush() // without the end mark of cdbtext, so that the part cannot pass for the whole
		return naming(path, err)
	}
	if err = out.Close(); err == nil && d.leftOut > 0 {
		a.notef("left out %s, which only --format jsonl can carry", display.Count(d.leftOut, "tombstone"))
	}
	return err
}

type dumper struct {
	*dumpFlags
	out     *input.Encoder
	leftOut uint64 // tombstones
}

func (d *dumper) dump(cmd *cobra.Command, ix *index) error {
	if kind := ix.info.Kind; kind == format.Locator || kind == format.Filter {
		return fmt.Errorf("a %v stores no keys, so there is nothing to dump: ask about keys with idxtool get, or build with --kind map", kind)
	}
	if given := cmd.Flags().Changed; given("prefix") || given("from") || given("to") {
		if err := ix.needOrder("--prefix, --from and --to"); err != nil {
			return err
		}
	}
	if m, ok := ix.contents.(anyindex.IntMap); ok {
		return d.dumpIntMap(m, ix.info.ValueBits > 0 && !d.keysOnly)
	}
	asked, err := newKeyArguments(ix, d.hex)
	if err != nil {
		return err
	}
	bounds, err := boundsOf(cmd, asked)
	if err != nil {
		return err
	}
	return d.dumpMap(ix.contents.(anyindex.Map), bounds, asked.Form)
}

func (d *dumper) dumpMap(m anyindex.Map, bounds reader.Bounds, form keys.Form) error {
	bounds.Deleted = true
	var spelled []byte
	for r, err := range m.Scan(bounds) {
		if err == nil && form.Type != keys.Text {
			spelled, err = form.AppendText(spelled[:0], r.Key)
			r.Key = spelled
		}
		switch {
		case err != nil:
		case r.Deleted && d.format != input.JSONL:
			d.leftOut++
		case r.Deleted, d.keysOnly:
			err = d.out.Write(&input.Record{Key: r.Key, Deleted: r.Deleted})
		default:
			err = d.out.Write(&input.Record{Key: r.Key, Value: r.Value, HasValue: true})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (d *dumper) dumpIntMap(m anyindex.IntMap, withValues bool) error {
	d.out.Integers = true
	text := input.Record{HasValue: withValues}
	for r, err := range m.All() {
		if err != nil {
			return err
		}
		if text.Key = strconv.AppendUint(text.Key[:0], r.Key, 10); withValues {
			text.Value = strconv.AppendUint(text.Value[:0], r.Value, 10)
		}
		if err := d.out.Write(&text); err != nil {
			return err
		}
	}
	return nil
}

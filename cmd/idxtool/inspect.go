package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dovetail/dovetail/cmd/idxtool/anyindex"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/analysis"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/keys"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/rules"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
)

func (a *app) inspectCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "inspect [flags] FILE",
		Short: "Show what an index holds, and where its bytes go",
		Long: `Show what an index holds, which bytes of a key its hash reads, and where every
byte of the file goes. It reads only a few pages: verify checks them all.`,
		Example: `  idxtool inspect words.idx
  idxtool inspect words.idx --json | jq .keys`,
		Args: needs(1, 1),
		RunE: func(_ *cobra.Command, args []string) error { return a.inspect(args[0], asJSON) },
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON, for programs")
	a.addPreadFlag(cmd)
	return cmd
}

func (a *app) inspect(path string, asJSON bool) error {
	opened, err := a.open(path, mmapidx.Options{})
	if err != nil {
		return err
	}
	defer opened.Close()
	ix, info := opened.contents, opened.info
	metadata, err := ix.Metadata()
	if err != nil {
		return naming(path, err)
	}
	// A shard's copy of its manifest holds the partition's hasher, and with it the secret.
	if _, ok := metadata[rules.ManifestLabel]; ok && info.Hasher != nil && info.Hasher.Keyed() {
		metadata[rules.ManifestLabel] = "(not shown: it holds the secret of a keyed hash)"
	}
	form, unknown := keys.FormOf(metadata)
	if unknown != nil {
		a.notef("%s: %v", opened.name, unknown)
	}
	if asJSON {
		text, err := json.MarshalIndent(describe(ix, metadata, form), "", "  ")
		if err == nil {
			_, err = a.stdout.Write(append(display.EscapeJSON(text), '\n'))
		}
		return err
	}

	var out bytes.Buffer
	fact := func(name, text string, args ...any) {
		fmt.Fprintf(&out, "%-10s %s\n", name, fmt.Sprintf(text, args...))
	}
	fact("file", "%s, format %d", display.Escape(opened.name), info.Version)
	printKind(fact, info)
	if !form.Verbatim() {
		fact("keys", "%v", form)
	}
	if folder, ok := ix.(anyindex.Sharded); ok {
		printShards(fact, folder)
	}
	for _, key := range slices.Sorted(maps.Keys(metadata)) {
		fact("metadata", "%s=%s", display.Escape(key), display.Escape(metadata[key]))
	}
	if fact("hash", "%s", describeHash(info.Hasher)); info.Hasher != nil && info.Hasher.Learned() {
		key, err := sampleKey(ix, info.Hasher.MinLen())
		if err != nil {
			return naming(path, err)
		}
		text, marks := analysis.MarkWindows(key, info.Hasher.Windows(), a.stdout.width()-11)
		fact("", "%s", text)
		fact("", "%s", marks)
		if passesLookalikes(info) {
			fact("", "an absent key that matches a stored one there, and in length, passes")
		}
	}
	printSections(&out, info, a.stdout.width())
	_, err = out.WriteTo(a.stdout)
	return err
}

type factPrinter func(name, text string, args ...any)

func printKind(fact factPrinter, info reader.Info) {
	keyless := info.Kind.String()
	if info.Compact {
		keyless = "compact " + keyless
	}
	switch {
	case info.Kind == format.Map:
		fact("kind", "map, %v layout, compression %v", info.Layout, info.Compression)
	case info.Kind == format.IntMap && info.ValueBits == 0:
		fact("kind", "intmap: a set of %d-bit keys", info.KeyBits)
	case info.Kind == format.IntMap:
		fact("kind", "intmap, from %d-bit keys to %d-bit values", info.KeyBits, info.ValueBits)
	case info.Kind == format.Locator && info.HasValues:
		fact("kind", "%s, which gives each key a %d-bit value", keyless, info.ValueBits)
	case info.Kind == format.Locator:
		fact("kind", "%s, which gives each key a slot", keyless)
	default:
		fact("kind", "%s", keyless)
	}
	fact("holds", "%s", strings.Join(contents(info), ", "))
	size := display.Size(info.FileBytes)
	if info.Keys > 0 {
		size += ", " + display.PerKey(info.FileBytes, info.Keys)
	}
	fact("size", "%s", size)

	switch info.Kind {
	case format.Map:
		data := fmt.Sprintf("%s of keys, %s of values", display.Size(int64(info.KeyBytes)), display.Size(int64(info.ValueBytes)))
		if info.Compression != format.Uncompressed {
			data += " before compression"
		} else if info.Keys > 0 {
			if more := float64(info.FileBytes-int64(info.KeyBytes+info.ValueBytes)) / float64(info.Keys); more >= 0 {
				data += fmt.Sprintf(", and %.2f bytes a key more", more)
			} else {
				data += fmt.Sprintf("; the file has %.2f bytes a key fewer, as keys share prefixes", -more)
			}
		}
		if fact("data", "%s", data); info.CellBytes > 0 {
			fact("cells", "%s each", display.Count(uint64(info.CellBytes), "byte"))
		}
	case format.Locator:
		if info.FingerprintBits == 0 {
			fact("absent", "keys all pass, since there are no fingerprints")
		} else {
			fact("absent", "keys pass 1 time in %s, with %d-bit fingerprints", display.Number(1<<info.FingerprintBits), info.FingerprintBits)
		}
		if info.Keys > 0 {
			mixing, sampling := analysis.AlphaBounds(info.Alpha)
			fact("alpha", "%.4f of the keys are alone in their slot, at %.3f bits a key", info.Alpha, bitsPerKey(info))
			fact("bound", "%.3f bits a key by mixing, %.3f by sampling (Song and Telatar's paper)", mixing, sampling)
			if stored := info.ValueBits + info.FingerprintBits; stored > 0 {
				fact("", "values and fingerprints add %s a key to either", display.Count(uint64(stored), "bit"))
			}
		}
	case format.Filter:
		fact("absent", "keys pass at a rate of about %v", info.FalsePositiveRate)
		if info.Keys > 0 {
			bound := analysis.FilterBound(info.FalsePositiveRate)
			fact("bound", "%.3f bits a key for any filter at that rate; this takes %.3f, or %.2f times as many", bound, bitsPerKey(info), bitsPerKey(info)/bound)
		}
	}
}

func bitsPerKey(info reader.Info) float64 { return float64(info.FileBytes) * 8 / float64(info.Keys) }

func printShards(fact factPrinter, folder anyindex.Sharded) {
	var keys []uint64
	for _, info := range folder.Shards() {
		keys = append(keys, info.Keys)
	}
	manifest := folder.Manifest()
	fact("shards", "%d, of %s to %s keys; scheme %v, build %016x", len(keys), display.Number(slices.Min(keys)),
		display.Number(slices.Max(keys)), manifest.Partitioner.Scheme(), manifest.Build)
}

// sampleKey returns a key that holds every window or, if there is none to be had, a row of dots.
func sampleKey(ix anyindex.Contents, minLen int) ([]byte, error) {
	if m, ok := ix.(anyindex.Map); ok {
		tries := 1000
		for r, err := range m.Scan(reader.Bounds{Deleted: true}) {
			if err != nil || len(r.Key) >= minLen {
				return bytes.Clone(r.Key), err
			}
			if tries--; tries == 0 {
				break
			}
		}
	}
	return make([]byte, minLen), nil
}

// printSections draws a bar for each section. The padding between sections has one for all of it.
func printSections(out io.Writer, info reader.Info, width int) {
	var sections []reader.Section
	for _, s := range info.Sections {
		if i := slices.IndexFunc(sections, func(seen reader.Section) bool { return seen.Name == s.Name }); i >= 0 {
			sections[i].Bytes += s.Bytes
		} else {
			sections = append(sections, s)
		}
	}
	names := 11
	for _, s := range sections {
		names = max(names, len(s.Name))
	}
	row := "%-" + strconv.Itoa(names) + "s %15s %11s %7s  %s"
	line := func(cells ...any) { fmt.Fprintln(out, strings.TrimRight(fmt.Sprintf(row, cells...), " ")) }
	fmt.Fprintln(out)
	line("section", "bytes", "bits a key", "share", "")
	for i, s := range append(sections, reader.Section{Name: "total", Bytes: info.FileBytes}) {
		share, bits, bar := float64(s.Bytes)/float64(info.FileBytes), "", ""
		if info.Keys > 0 {
			bits = fmt.Sprintf("%.2f", float64(s.Bytes)*8/float64(info.Keys))
		}
		if i < len(sections) {
			bar = display.Bar(share, max(width-names-39, 10))
		}
		line(s.Name, display.Number(uint64(s.Bytes)), bits, fmt.Sprintf("%.1f%%", 100*share), bar)
	}
}

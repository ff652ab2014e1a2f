package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/dovetail/dovetail/bench/internal/contender"
	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/pages"
	"github.com/dovetail/dovetail/bench/internal/report"
	"github.com/dovetail/dovetail/bench/internal/timing"
)

// bench is what the suites share: the options, the files built so far, and the section being written.
type bench struct {
	options
	*report.Section
	loader keyset.Loader
	work   string
	// closers run when the work on a key set ends.
	closers []func() error
}

// eachSet measures on each of the named key sets that -keys selects.
func (b *bench) eachSet(names []string, measure func(*keyset.Set) error) error {
	for _, name := range names {
		if !b.keys.match(name) {
			continue
		}
		set, err := b.loader.Load(name)
		if err == nil {
			err = measure(set)
		}
		for _, closer := range slices.Backward(b.closers) {
			if closeErr := closer(); err == nil {
				err = closeErr
			}
		}
		b.closers = nil
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}

// selected returns the contenders that -only selects.
func (b *bench) selected(all ...contender.Contender) []contender.Contender {
	return slices.DeleteFunc(slices.Clone(all), func(c contender.Contender) bool { return !b.only.match(c.Name) })
}

// describe notes the settings of the peers among the contenders.
func (b *bench) describe(all []contender.Contender) {
	var lines []string
	for _, c := range b.selected(all...) {
		if c.IsPeer() {
			lines = append(lines, fmt.Sprintf("- %s: %s.", c.Name, c.Settings))
		}
	}
	if lines != nil {
		b.Note("%s", strings.Join(lines, "\n"))
	}
}

func (b *bench) path(set *keyset.Set, name string) string {
	return filepath.Join(b.work, set.Name+"-"+name)
}

// entry is a contender with its file for one key set.
type entry struct {
	contender.Contender
	contender.Handle
	cost
	path  string
	bytes int64
}

// build returns a contender's entry, with its file built unless an earlier suite left it, and cached in
// huge pages.
func (b *bench) build(set *keyset.Set, c contender.Contender) (*entry, error) {
	e := &entry{Contender: c, path: b.path(set, c.Name)}
	if c.InMemory {
		return e, nil
	}
	info, err := os.Stat(e.path)
	if err != nil {
		if err = c.Build(e.path, set.Keys); err == nil {
			info, err = os.Stat(e.path)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", c.Name, err)
	}
	e.bytes = info.Size()
	if c.IsPeer() {
		b.closers = append(b.closers, func() error { return os.Remove(e.path) })
	}
	// Dovetail's files are cached so when they are written, but the system may have dropped them since.
	return e, pages.Copy(e.path, e.path, pages.Huge)
}

// open returns a contender's entry, built and open until the work on the set ends.
func (b *bench) open(set *keyset.Set, c contender.Contender) (*entry, error) {
	e, err := b.build(set, c)
	if err != nil {
		return nil, err
	}
	if e.Handle, err = c.Open(e.path, set.Keys); err != nil {
		return nil, fmt.Errorf("%s: %w", c.Name, err)
	}
	b.closers = append(b.closers, e.Close)
	// A system may drop a file's pages while it waits its turn. With this advice they come back as large.
	return e, pages.AdviseHuge(e.path)
}

// field is the entries of one comparison.
type field []*entry

// named returns an entry, or an empty one if that contender was left out.
func (f field) named(name string) *entry {
	for _, e := range f {
		if e.Name == name {
			return e
		}
	}
	return &entry{}
}

// enter times the builds of the selected contenders in child processes, and opens them all.
func (b *bench) enter(set *keyset.Set, all []contender.Contender) (field, error) {
	chosen := b.selected(all...)
	costs := make([]cost, len(chosen))
	if b.measure.match("build") {
		jobs := make([]timing.Job, len(chosen))
		for i, c := range chosen {
			jobs[i] = b.spawn(job{Output: b.path(set, c.Name), Contender: c.Name, Keys: set.File}, &costs[i])
			jobs[i].Once = c.Slow
		}
		if _, err := timing.Interleave(b.builds, jobs); err != nil {
			return nil, err
		}
	}
	var f field
	for i, c := range chosen {
		e, err := b.open(set, c)
		if err != nil {
			return nil, err
		}
		e.cost = costs[i]
		f = append(f, e)
	}
	return f, nil
}

// bitsPerKey counts the whole file. It is nil where there is none.
func (e *entry) bitsPerKey(set *keyset.Set) timing.Sample {
	if e.bytes == 0 {
		return nil
	}
	return timing.Sample{8 * float64(e.bytes) / float64(set.Keys.Len())}
}

// buildTable shows the builds and sizes of structures that take a few bits a key.
func (b *bench) buildTable(set *keyset.Set, f field, peer string) {
	var rows [][]string
	for _, e := range f {
		rows = append(rows, []string{e.Name, report.Against(e.seconds, f.named(peer).seconds), report.Cell(e.added), report.Cell(e.bitsPerKey(set))})
	}
	b.Table(title(set, "builds, against "+peer), []string{"", "Seconds", "Peak MiB beyond the input", "Bits a key"}, rows)
}

func title(set *keyset.Set, what string) string {
	return fmt.Sprintf("%s, %s keys: %s", set.Name, humanize.Comma(int64(set.Keys.Len())), what)
}

// hugeShare says how much of a file's mappings is in huge pages.
func hugeShare(path string) string {
	share, mapped, err := pages.HugeShare(path)
	if err != nil || !mapped {
		return ""
	}
	return fmt.Sprintf("%.0f%%", 100*share)
}

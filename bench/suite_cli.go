package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/dustin/go-humanize"

	"github.com/dovetail/dovetail/bench/internal/pages"
	"github.com/dovetail/dovetail/bench/internal/report"
	"github.com/dovetail/dovetail/bench/internal/timing"
)

func cliSuite(b *bench) error {
	if !b.keys.match("polish") {
		return nil
	}
	idxtool, input := filepath.Join(b.work, "idxtool"), filepath.Join(b.work, "polish.txt")
	idx, cdb := filepath.Join(b.work, "cli.idx"), filepath.Join(b.work, "cli.cdb")
	if err := execute("go", "build", "-C", b.root, "-o", idxtool, "./cmd/idxtool"); err != nil {
		return err
	}
	text, err := os.ReadFile(filepath.Join(b.data, "polish.txt"))
	if err != nil {
		return err
	}
	lines := bytes.SplitAfter(bytes.TrimSuffix(text, []byte("\n")), []byte("\n"))
	lines = lines[:b.loader.Cap(len(lines))]
	if err := os.WriteFile(input, bytes.Join(lines, nil), 0o644); err != nil {
		return err
	}
	if err := pages.Sync(input); err != nil {
		return err
	}

	const ours, theirs, unsynced = "`idxtool build`", "`cdb -c -m`, then synced", "`cdb -c -m`, not synced"
	var beforeSync timing.Sample
	times, err := timing.Interleave(b.builds, []timing.Job{
		{Name: ours, Run: func() (float64, error) {
			os.Remove(idx)
			return seconds(func() error { return execute(idxtool, "build", "-o", idx, input) })
		}},
		{Name: theirs, Run: func() (float64, error) {
			os.Remove(cdb)
			building, err := seconds(func() error { return execute("cdb", "-c", "-m", cdb, input) })
			if err != nil {
				return 0, err
			}
			beforeSync = append(beforeSync, building)
			syncing, err := seconds(func() error { return pages.Sync(cdb) })
			return building + syncing, err
		}},
	})
	if err != nil {
		return err
	}
	// Each tool fails unless it finds the key.
	last := string(bytes.TrimSpace(lines[len(lines)-1]))
	for _, query := range [][]string{{idxtool, "get", idx, last}, {"cdb", "-q", cdb, last}} {
		if err := execute(query[0], query[1:]...); err != nil {
			return err
		}
	}
	b.Table(fmt.Sprintf("polish.txt, %s lines: a build from text, against cdb synced", humanize.Comma(int64(len(lines)))), []string{"", "Seconds"}, [][]string{
		{ours, report.Against(times[ours], times[theirs])},
		{theirs, report.Cell(times[theirs])},
		{unsynced, report.Against(beforeSync, times[theirs])},
	})
	b.AtLeast("`idxtool build` against `cdb -c -m`, both synced", 1, "×", "polish", times[theirs].Over(times[ours]))
	return nil
}

func execute(program string, args ...string) error {
	if output, err := exec.Command(program, args...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s %s: %w\n%s", filepath.Base(program), args[0], err, output)
	}
	return nil
}

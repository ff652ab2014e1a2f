// Command bench measures Dovetail beside its peers, and prints Markdown. Start it with bench/run.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"runtime/pprof"
	"syscall"
	"time"

	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/report"
)

// suites run in this order. The last two push other files out of memory.
var suites = []struct {
	name string
	run  func(*bench) error
}{
	{"maps", mapsSuite}, {"safety", safetySuite}, {"hashing", hashingSuite}, {"intmap", intmapSuite},
	{"locator", locatorSuite}, {"filter", filterSuite}, {"shards", shardsSuite}, {"segments", segmentsSuite},
	{"sizes", sizesSuite}, {"cold", coldSuite}, {"engine", engineSuite}, {"cli", cliSuite}, {"scale", scaleSuite},
	{"squeeze", squeezeSuite},
}

func suiteNames() (names []string) {
	for _, s := range suites {
		names = append(names, s.name)
	}
	return names
}

func main() {
	var err error
	if job := os.Getenv(jobVariable); job != "" {
		err = runChild(job)
	} else {
		err = run(parseFlags())
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(o options) error {
	if flag.NArg() > 0 || o.rounds < 1 || o.builds < 1 || o.maxKeys != 0 && o.maxKeys < 1000 {
		return errors.New("give only flags, -rounds and -builds of 1 or more, and -max-keys of 1000 or more")
	}
	work, err := makeWorkFolder(o.cache)
	if err != nil {
		return err
	}
	defer os.RemoveAll(work)
	if o.cpuProfile != "" {
		stop, err := startProfile(o.cpuProfile)
		if err != nil {
			return err
		}
		defer stop()
	}

	b := &bench{options: o, work: work, loader: keyset.Loader{Data: o.data, Cache: o.cache, MaxKeys: o.maxKeys}}
	var sections []*report.Section
	for _, suite := range suites {
		if !o.suite.match(suite.name) || suite.name == "squeeze" && o.suite.text != suite.name {
			continue
		}
		if sections == nil {
			fmt.Printf("# Dovetail's benchmark\n\n%s\n\n", method(o))
		}
		start := time.Now()
		b.Section = report.NewSection(suite.name, os.Stdout)
		b.Note("`%s` on %s.", command(suite.name), machine())
		if err := suite.run(b); err != nil {
			return fmt.Errorf("%s: %w", suite.name, err)
		}
		if err := b.publish(); err != nil {
			return err
		}
		sections = append(sections, b.Section)
		fmt.Fprintf(os.Stderr, "(%s took %v)\n\n", suite.name, time.Since(start).Round(time.Second))
	}
	if sections == nil {
		return fmt.Errorf("-suite matches none of %v", suiteNames())
	}
	fmt.Printf("## Targets\n\n%s\n", report.Targets(sections))
	if o.maxKeys > 0 {
		fmt.Printf("\nKey sets were capped at %d keys. The targets are meant for the whole sets.\n", o.maxKeys)
	}
	return nil
}

// publish writes the suite that just ran to RESULTS.md and the chart, if they were asked for.
func (b *bench) publish() error {
	chart := b.svg
	if b.docs != "" {
		if err := b.UpdatePage(filepath.Join(b.root, "bench", "RESULTS.md")); err != nil {
			return err
		}
		if chart == "" {
			chart = filepath.Join(b.docs, "performance.svg")
		}
	}
	if chart == "" || len(b.Panels) == 0 {
		return nil
	}
	return os.WriteFile(chart, []byte(report.Chart("Hits a second, as a multiple of Go's map", b.Panels)), 0o644)
}

// makeWorkFolder makes a folder for this run's files, which an interruption removes. Its path is
// the one by which the kernel names their mappings.
func makeWorkFolder(cache string) (string, error) {
	if err := os.MkdirAll(cache, 0o755); err != nil {
		return "", err
	}
	cache, err := filepath.Abs(cache)
	if err == nil {
		cache, err = filepath.EvalSymlinks(cache)
	}
	if err != nil {
		return "", err
	}
	work, err := os.MkdirTemp(cache, "run-")
	stopped := make(chan os.Signal, 1)
	signal.Notify(stopped, os.Interrupt, syscall.SIGTERM, syscall.SIGPIPE)
	go func() {
		<-stopped
		os.RemoveAll(work)
		os.Exit(1)
	}()
	return work, err
}

func startProfile(path string) (stop func(), err error) {
	f, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	return func() { pprof.StopCPUProfile(); f.Close() }, pprof.StartCPUProfile(f)
}

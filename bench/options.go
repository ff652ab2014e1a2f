package main

import (
	"cmp"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/dovetail/dovetail/bench/internal/contender"
)

type options struct {
	suite, keys, only, measure pattern
	maxKeys, rounds, builds    int
	each                       time.Duration
	hugeHeap                   bool
	root, data, cache          string
	docs, svg, cpuProfile      string
}

func parseFlags() options {
	var o options
	flag.Var(&o.suite, "suite", "`regexp` for the whole name of the suites to run: "+strings.Join(suiteNames(), ", "))
	flag.Var(&o.keys, "keys", "`regexp` for key sets, such as 'polish|uuid.*'")
	flag.Var(&o.only, "only", "`regexp` for contenders, such as 'sorted|inline|gomap'")
	flag.Var(&o.measure, "measure", "`regexp` for what to time: open, build, "+strings.Join(measureNames(), ", "))
	quick := flag.Bool("quick", false, "cap key sets at a million keys, with 3 rounds and 1 build")
	flag.IntVar(&o.maxKeys, "max-keys", 0, "cap every key set at `N` keys, and the scale suite at ten times that")
	flag.IntVar(&o.rounds, "rounds", 9, "rounds of lookups")
	flag.IntVar(&o.builds, "builds", 3, "rounds of builds; slow peers have one")
	flag.DurationVar(&o.each, "time", 45*time.Millisecond, "time for each loop in a round")
	flag.BoolVar(&o.hugeHeap, "huge-heap", true, "move Go's heap, and so its maps, to huge pages")
	flag.StringVar(&o.root, "root", ".", "the checkout's `folder`, from which idxtool is built")
	flag.StringVar(&o.cache, "cache", filepath.Join("bench", ".cache"), "`folder` for key sets and for the files under test")
	flag.StringVar(&o.data, "data", "", "`folder` that bench/get-data filled (default: data in the cache)")
	flag.StringVar(&o.docs, "docs", "", "rewrite bench/RESULTS.md, and performance.svg in this `folder`")
	flag.StringVar(&o.svg, "svg", "", "write the chart of the maps suite to this `file`")
	flag.StringVar(&o.cpuProfile, "cpuprofile", "", "write a CPU profile to this `file`, and one of each timed build beside it")
	flag.Parse()
	if *quick {
		o.maxKeys, o.rounds, o.builds = 1e6, 3, 1
		flag.Parse() // flags that were given outrank these
	}
	o.data = cmp.Or(o.data, filepath.Join(o.cache, "data"))
	return o
}

// pattern is a flag that selects names. Unset, it selects all.
type pattern struct {
	text string
	re   *regexp.Regexp
}

func (p *pattern) String() string { return p.text }

func (p *pattern) Set(text string) (err error) {
	p.text = text
	p.re, err = regexp.Compile("^(?:" + text + ")$")
	return err
}

func (p *pattern) match(name string) bool { return p.re == nil || p.re.MatchString(name) }

// command returns the command that repeats one suite of this run, less the flags that name files.
func command(suite string) string {
	text := "bench/run -suite " + suite
	flag.Visit(func(f *flag.Flag) {
		if slices.Contains([]string{"suite", "root", "cache", "data", "docs", "svg", "cpuprofile"}, f.Name) {
			return
		}
		value := f.Value.String()
		if value != regexp.QuoteMeta(value) {
			value = "'" + value + "'"
		}
		text += strings.TrimSuffix(" -"+f.Name+"="+value, "=true")
	})
	return text
}

func machine() string {
	find := func(path, expression string) string {
		text, _ := os.ReadFile(path)
		if match := regexp.MustCompile(expression).FindSubmatch(text); match != nil {
			return string(match[1])
		}
		return "unknown"
	}
	var kib uint64
	_, _ = fmt.Sscan(find("/proc/meminfo", `MemTotal:\s*(\d+)`), &kib)
	return fmt.Sprintf("%s (%s), %d cores, %s, Linux %s, transparent huge pages `%s`, %s",
		find("/proc/cpuinfo", `model name\s*: (.*)`), runtime.GOARCH, runtime.NumCPU(), humanize.IBytes(kib<<10),
		find("/proc/sys/kernel/osrelease", `(\d+\.\d+)`),
		find("/sys/kernel/mm/transparent_hugepage/enabled", `\[(\w+)\]`), runtime.Version())
}

func method(o options) string {
	heap := "Go's heap has the pages that its runtime gives it."
	if o.hugeHeap {
		heap = "So is Go's heap."
	}
	return fmt.Sprintf("Lookups are medians of %d interleaved rounds, and builds of %d, ± half their range; a figure with no "+
		"spread was taken once. A multiple in brackets is speed against the named peer, taken round by round. Every answer is "+
		"checked. A batch has %d keys. Builds start from sorted keys in memory, unless stated, and end synced to disk.\n\n"+
		"Every file is rewritten in 2 MiB pieces before it is opened. Dovetail is read through mmapidx with default options. "+
		"Where one warm file is raced against its peers, uncompressed, each mapping is advised to use huge pages. "+
		"Memory that C allocated, such as Pebble's cache, is moved to huge pages. %s", o.rounds, o.builds, contender.BatchSize, heap)
}

package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"time"

	"github.com/dovetail/dovetail/bench/internal/contender"
	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/pages"
	"github.com/dovetail/dovetail/bench/internal/timing"
	"github.com/dovetail/dovetail/writer"
)

// jobVariable carries a job to a child process, where its peak memory is its own.
const jobVariable = "DOVETAIL_BENCH_JOB"

const mib = 1 << 20

// memoryLimit is the limit under which the targets for memory are stated.
const memoryLimit = 256 * mib

// job writes Output in one of three ways.
type job struct {
	Output, Profile string
	Contender, Keys string   // a contender's build from a key set's file,
	Merge           []string // a merge of these,
	UUIDs           uint64   // or a build from this many unsorted keys
}

type outcome struct {
	Seconds      float64
	Before, Peak int64 // resident bytes
}

// cost is what a job took in each round.
type cost struct {
	seconds     timing.Sample
	peak, added timing.Sample // MiB: in all, and beyond the program and its input
}

// spawn returns a job for the harness that runs j in a child process, and adds to c.
func (b *bench) spawn(j job, c *cost) timing.Job {
	name := filepath.Base(j.Output)
	if b.cpuProfile != "" {
		j.Profile = b.cpuProfile + "." + name
	}
	return timing.Job{Name: name, Run: func() (float64, error) {
		text, err := json.Marshal(j)
		if err != nil {
			return 0, err
		}
		if err := os.RemoveAll(j.Output); err != nil {
			return 0, err
		}
		child := exec.Command("/proc/self/exe")
		child.Env, child.Stderr = append(os.Environ(), jobVariable+"="+string(text)), os.Stderr
		child.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
		if text, err = child.Output(); err != nil {
			return 0, err
		}
		var o outcome
		err = json.Unmarshal(text, &o)
		c.seconds = append(c.seconds, o.Seconds)
		c.peak, c.added = append(c.peak, float64(o.Peak)/mib), append(c.added, float64(o.Peak-o.Before)/mib)
		return o.Seconds, err
	}}
}

func runChild(text string) error {
	var j job
	if err := json.Unmarshal([]byte(text), &j); err != nil {
		return err
	}
	work, err := j.prepare()
	if err != nil {
		return err
	}
	if j.Profile != "" {
		stop, err := startProfile(j.Profile)
		if err != nil {
			return err
		}
		defer stop()
	}
	var o outcome
	if o.Before, _, err = pages.Resident(); err != nil {
		return err
	}
	if o.Seconds, err = seconds(work); err != nil {
		return err
	}
	if _, o.Peak, err = pages.Resident(); err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(o)
}

// prepare does what is not timed, and returns the rest.
func (j job) prepare() (func() error, error) {
	switch {
	case j.Merge != nil:
		options := &writer.MergeOptions{Options: writer.Options{MemoryLimit: memoryLimit}}
		return func() error { return writer.Merge(context.Background(), j.Output, j.Merge, options) }, nil
	case j.UUIDs > 0:
		return func() error { return buildUnsorted(j.Output, j.UUIDs) }, nil
	}
	c, ok := contender.Named(j.Contender)
	if !ok {
		return nil, fmt.Errorf("no contender is named %q", j.Contender)
	}
	keys, err := keyset.OpenList(j.Keys)
	return func() error { return c.Build(j.Output, keys) }, err
}

func seconds(work func() error) (float64, error) {
	start := time.Now()
	err := work()
	return time.Since(start).Seconds(), err
}

package test

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"iter"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/test/harness"
	"github.com/dovetail/dovetail/writer"
)

// job is a build or a merge of made-up records, which a child process can be told to run.
type job struct {
	Name        string
	Kind        format.Kind
	Layout      format.Layout
	Compression format.Compression
	Alpha       float64
	Compact     bool
	Keyed       bool
	Memory      int64 // zero means the least, so that all but the smallest builds spill
	Workers     int

	First, Keys uint64 // the numbers of the records
	ValueLen    int    // in a map; at least 8
	Path        string
	Newer       string // if set, the job merges this file into the one at Path
	Forever     bool   // a child runs the job again and again
}

// record returns record i, whose value it may put in buf. The keys come in no order.
func (j job) record(i uint64, buf []byte) harness.Record {
	r := harness.Record{Key: harness.Number(i * 0x9e3779b97f4a7c15)}
	switch {
	case j.Kind == format.Map:
		r.Value = buf[:j.ValueLen]
		binary.BigEndian.PutUint64(r.Value[j.ValueLen-8:], i)
	case j.Kind != format.Filter && j.Alpha == 0:
		r.Value = harness.Number(i)
	}
	return r
}

func (j job) valueBuffer() []byte { return bytes.Repeat([]byte("value "), j.ValueLen/6+1) }

func (j job) records() iter.Seq[harness.Record] {
	return func(yield func(harness.Record) bool) {
		buf := j.valueBuffer()
		for i := range j.Keys {
			if !yield(j.record(j.First+i, buf)) {
				return
			}
		}
	}
}

func (j job) allRecords() (records []harness.Record) {
	for i := range j.Keys {
		records = append(records, j.record(j.First+i, j.valueBuffer()))
	}
	return records
}

func (j job) recipe() harness.Recipe {
	opts := writer.Options{
		Layout: j.Layout, Compression: j.Compression, Alpha: j.Alpha, Compact: j.Compact,
		MemoryLimit: cmp.Or(j.Memory, 1), Workers: j.Workers,
	}
	if j.Keyed {
		opts.Hasher = harness.Keyed
	}
	return harness.Recipe{Name: j.Name, Kind: j.Kind, Options: opts}
}

func (j job) run(ctx context.Context) error {
	if j.Newer != "" {
		return writer.Merge(ctx, j.Path, []string{j.Path, j.Newer}, &writer.MergeOptions{Options: j.recipe().Options})
	}
	return j.recipe().Publish(ctx, j.Path, j.records())
}

// buildJobs returns a build for each kind, layout and compression, of about so many bytes.
func buildJobs(size uint64) (jobs []job) {
	for _, layout := range harness.Layouts {
		for _, compression := range harness.Compressions {
			name := fmt.Sprintf("map-%v-%v", layout, compression)
			jobs = append(jobs, job{Name: name, Layout: layout, Compression: compression, Keys: size / 300, ValueLen: 300})
		}
	}
	return append(jobs,
		job{Name: "intmap", Kind: format.IntMap, Keys: size / 60},
		job{Name: "locator", Kind: format.Locator, Keys: size / 60},
		job{Name: "locator-alpha", Kind: format.Locator, Alpha: 0.8, Keys: size / 60},
		job{Name: "locator-compact", Kind: format.Locator, Compact: true, Keys: size / 60},
		job{Name: "filter", Kind: format.Filter, Keys: size / 60},
		job{Name: "filter-compact-keyed", Kind: format.Filter, Compact: true, Keyed: true, Keys: size / 60},
	)
}

// isSampleMap reports whether j is one of a few maps that have every layout and every compression
// among them.
func (j job) isSampleMap() bool {
	return j.Kind == format.Map && j.Compression == harness.Compressions[int(j.Layout)%len(harness.Compressions)]
}

// eachJob runs a subtest for every build, and for merges in place. It gives test the bytes that
// are at the job's path, which is alone in its folder.
func eachJob(t *testing.T, size uint64, test func(t *testing.T, j job, old []byte)) {
	for _, j := range buildJobs(size) {
		if j.Kind == format.Map && !j.isSampleMap() && testing.Short() {
			continue
		}
		t.Run(j.Name, func(t *testing.T) {
			j.Path = writeFile(t, []byte("old"))
			test(t, j, []byte("old"))
		})
		if j.isSampleMap() || j.Kind == format.IntMap {
			t.Run("merge-"+j.Name, func(t *testing.T) {
				merge := j.merge(t)
				test(t, merge, readFile(t, merge.Path))
			})
		}
	}
}

// merge builds two files that overlap and together have j's records, and returns their merge.
func (j job) merge(t *testing.T) job {
	older, newer := j, j
	older.Path, older.Keys = filepath.Join(t.TempDir(), "test.idx"), j.Keys*2/3
	newer.Path, newer.First, newer.Keys = filepath.Join(t.TempDir(), "newer.idx"), j.Keys/2, j.Keys-j.Keys/2
	must(t, older.run(t.Context()))
	must(t, newer.run(t.Context()))
	j.Path, j.Newer = older.Path, newer.Path
	return j
}

const jobVariable = "DOVETAIL_TEST_JOB"

// child returns a command that runs the job in a new process, under wrapper if there is one.
// The process prints a line as it starts the job, and then what the system knows of its memory.
func (j job) child(t *testing.T, wrapper ...string) *exec.Cmd {
	self, err := os.Executable()
	must(t, err)
	text, err := json.Marshal(j)
	must(t, err)
	args := append(wrapper, self)
	cmd := exec.CommandContext(t.Context(), args[0], args[1:]...)
	cmd.Env = append(os.Environ(), jobVariable+"="+string(text))
	return cmd
}

// A child stays on the first thread, because strace counts each thread's system calls apart.
func init() {
	if os.Getenv(jobVariable) != "" {
		runtime.LockOSThread()
	}
}

func TestMain(m *testing.M) {
	text := os.Getenv(jobVariable)
	if text == "" {
		os.Exit(m.Run())
	}
	var j job
	err := json.Unmarshal([]byte(text), &j)
	for again := true; again && err == nil; again = j.Forever {
		fmt.Println("started") // ends the process if its parent has gone
		err = j.run(context.Background())
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(3)
	}
	status, _ := os.ReadFile("/proc/self/status") // only Linux has it
	fmt.Printf("%s", status)
}

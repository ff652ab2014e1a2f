package test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/format"
)

// traced runs a job under strace, and returns its syncs, closes and renames, and what it printed.
func traced(t *testing.T, j job, options ...string) (calls []string, output string, err error) {
	log := filepath.Join(t.TempDir(), "log")
	strace := append([]string{"strace", "-o", log, "-y", "-e", "signal=none", "-e", "trace=/^(fsync|close|rename.*)$"}, options...)
	out, err := j.child(t, strace...).CombinedOutput()
	return strings.Split(string(readFile(t, log)), "\n"), string(out), err
}

// The last steps of publishing lie inside renameio, where package failpoint cannot part them. So this
// checks the order of the real system calls, which is what survives a power cut, and fails each.
func TestEachSystemCallOfPublishingFails(t *testing.T) {
	if err := exec.Command("strace", "-o", os.DevNull, "true").Run(); err != nil {
		t.Skip("strace does not run here:", err)
	}
	eachJob(t, 6000, func(t *testing.T, j job, old []byte) {
		if j.Kind == format.Map && j.Layout != format.Sorted && !*large || testing.Short() && j.Name != "intmap" {
			t.Skip("publishing is the same for all")
		}
		calls, output, err := traced(t, j)
		must(t, err, output)
		fresh := result(t, j, old)
		dir, err := filepath.EvalSymlinks(filepath.Dir(j.Path))
		must(t, err)
		pending := dir + "/.test.idx.dovetail-"
		first := slices.IndexFunc(calls, func(call string) bool { return strings.HasPrefix(call, "fsync") })
		for i, step := range []struct{ call, file string }{{"fsync", pending}, {"close", pending}, {"rename", pending}, {"fsync", dir + ">"}} {
			at := first + i
			if first < 0 || at >= len(calls) || !strings.HasPrefix(calls[at], step.call) || !strings.Contains(calls[at], step.file) {
				t.Fatalf("step %d is not %s of %s:\n%s", i, step.call, step.file, strings.Join(calls, "\n"))
			}
			name, _, _ := strings.Cut(calls[at], "(")
			nth := len(slices.DeleteFunc(slices.Clone(calls[:at+1]), func(call string) bool { return !strings.HasPrefix(call, name+"(") }))
			_, output, err := traced(t, j, "-e", fmt.Sprintf("inject=%s:error=ENOSPC:when=%d", name, nth))
			if err == nil || !strings.Contains(output, "no space left on device") {
				t.Fatalf("%s: the job gives %v: %s", calls[at], err, output)
			}
			if strings.Contains(output, "is in place") {
				holdsOnly(t, j.Path, fresh, calls[at])
			} else {
				holdsOnly(t, j.Path, old, calls[at])
			}
		}
	})
}

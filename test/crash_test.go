package test

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/dovetail/dovetail/internal/failpoint"
	"github.com/dovetail/dovetail/test/harness"
)

var errInjected = errors.New("no space left on the test's device")

// runFailing runs a job, and fails only the nth of the operations named op, so that no later
// failure can cover for one that was ignored. It returns how often each operation came.
func runFailing(t *testing.T, j job, op string, nth int) (map[string]int, error) {
	var mu sync.Mutex
	counts := map[string]int{}
	defer failpoint.Inject(func(name string) error {
		mu.Lock()
		defer mu.Unlock()
		if counts[name]++; name == op && counts[name] == nth {
			return errInjected
		}
		return nil
	})()
	err := j.run(t.Context())
	return counts, err
}

// result returns the file that a job has just made, once it has verified, and puts old back.
func result(t *testing.T, j job, old []byte) []byte {
	t.Helper()
	data := readFile(t, j.Path)
	holdsOnly(t, j.Path, data)
	ix, err := harness.Open(j.Kind, data, nil)
	must(t, err)
	if must(t, ix.Verify(t.Context())); ix.Len() != j.Keys {
		t.Fatalf("the file has %d keys, want %d", ix.Len(), j.Keys)
	}
	if j.Keys >= harness.FewestCompact && ix.Info().Compact != j.Compact {
		t.Fatalf("Compact is %v, want %v", ix.Info().Compact, j.Compact)
	}
	must(t, os.WriteFile(j.Path, old, 0o666))
	return data
}

// openFiles counts the process's open files, on Linux. A spill has no name, so only this shows a leak.
func openFiles() int {
	if runtime.GOOS != "linux" {
		return 0 // Wine would show its own files
	}
	files, _ := os.ReadDir("/proc/self/fd")
	return len(files)
}

func TestEachOperationFailsInTurn(t *testing.T) {
	// This size takes two writes, and spills in every kind.
	eachJob(t, 2200<<10, func(t *testing.T, j job, old []byte) {
		counts, err := runFailing(t, j, "", 0)
		must(t, err)
		fresh, files := result(t, j, old), openFiles()
		if counts["write"] == 0 || counts["sync folder"] != 1 || j.Newer == "" && counts["spill read"] == 0 {
			t.Fatal("operations are missing:", counts)
		}
		for _, op := range slices.Sorted(maps.Keys(counts)) {
			step := 1
			if strings.HasPrefix(op, "spill") && !*large {
				step = counts[op]/scale(3, 2) + 1
			}
			for nth := counts[op]; nth > 0; nth -= step {
				where := fmt.Sprintf("%s, %d of %d", op, nth, counts[op])
				if _, err = runFailing(t, j, op, nth); !errors.Is(err, errInjected) {
					t.Fatalf("%s: got %v", where, err)
				}
				if op == "sync folder" {
					holdsOnly(t, j.Path, fresh, where)
					must(t, os.WriteFile(j.Path, old, 0o666))
				}
				if holdsOnly(t, j.Path, old, where); openFiles() > files {
					t.Fatalf("%s: a file is still open", where)
				}
			}
		}
	})
}

// leftover is the name that docs/guarantees.md gives for what a killed build leaves.
var leftover = regexp.MustCompile(`^\.test\.idx\.dovetail-[0-9]+$`)

// killAfter starts a job that never ends, and kills it.
func killAfter(t *testing.T, j job, delay time.Duration) {
	j.Forever = true
	cmd := j.child(t)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	stdout, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())
	_, err = bufio.NewReader(stdout).ReadString('\n')
	time.Sleep(delay)
	err = errors.Join(err, cmd.Process.Kill())
	if _ = cmd.Wait(); err != nil || stderr.Len() > 0 {
		t.Fatalf("the child ended by itself: %v: %s", err, &stderr)
	}
}

func TestKilledAtRandomMoments(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	kills, leftOld, leftFolder := 0, 0, 0
	eachJob(t, 1200<<10, func(t *testing.T, j job, old []byte) {
		start := time.Now()
		must(t, j.run(t.Context()))
		took, fresh := time.Since(start), result(t, j, old)
		rounds := scale(2, 1)
		if *large {
			rounds = 50
		}
		for range rounds {
			must(t, os.WriteFile(j.Path, old, 0o666))
			killAfter(t, j, time.Duration(random.Int64N(2*int64(took)+1)))
			kills++
			if data := readFile(t, j.Path); bytes.Equal(data, old) {
				leftOld++
			} else if !bytes.Equal(data, fresh) {
				t.Fatalf("the path holds %d bytes that are neither the old file nor the new", len(data))
			}
		}
		// What was left is not in the next build's way, and removing it is all the clearing needed.
		must(t, j.run(t.Context()))
		for _, name := range besides(t, j.Path) {
			if leftFolder++; !leftover.MatchString(name) {
				t.Fatalf("%s was left behind", name)
			}
			folder := filepath.Join(filepath.Dir(j.Path), name)
			inside, err := filepath.Glob(filepath.Join(folder, "*"))
			must(t, err)
			for _, path := range append(inside, folder) {
				must(t, os.Remove(path))
			}
		}
		holdsOnly(t, j.Path, fresh)
	})
	if *large {
		t.Logf("%d kills: %d left the old file, and %d a folder", kills, leftOld, leftFolder)
	}
	if leftFolder == 0 {
		t.Error("no kill came during a build")
	}
}

package main

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/prism"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/universal/extworker"

	"github.com/dovetail/dovetail/beamidx/internal/sandbox"
)

// The test binary also plays idxbeam, a job server and a worker, as this variable says.
const (
	roleVariable    = "IDXBEAM_TEST_ROLE"
	idxtoolVariable = "IDXBEAM_TEST_IDXTOOL"
)

func TestMain(m *testing.M) {
	switch os.Getenv(roleVariable) {
	case "idxbeam":
		main()
	case "job server":
		serve(func(port int) error {
			_, err := prism.CreateJobServer(context.Background(), prism.Options{Port: port})
			return err
		})
	case "worker":
		beam.Init()
		serve(func(port int) error {
			_, err := extworker.StartLoopback(context.Background(), port)
			return err
		})
	default:
		os.Exit(runTests(m))
	}
}

// runTests builds idxtool first, while its modules can still be downloaded.
func runTests(m *testing.M) int {
	if os.Getenv(idxtoolVariable) == "" {
		dir, err := os.MkdirTemp("", "idxtool")
		exitOn(err)
		defer os.RemoveAll(dir)
		build := exec.Command("go", "build", "-C", "../../..", "-o", dir, "./cmd/idxtool")
		build.Stderr = os.Stderr
		exitOn(build.Run())
		exitOn(os.Setenv(idxtoolVariable, filepath.Join(dir, "idxtool")))
	}
	return sandbox.Run(m)
}

func exitOn(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// serve starts a server on a free port, prints its address, and runs until standard input is closed.
func serve(start func(port int) error) {
	free, err := net.Listen("tcp", "localhost:0")
	exitOn(err)
	port := free.Addr().(*net.TCPAddr).Port
	exitOn(free.Close())
	exitOn(start(port))
	fmt.Println("localhost:" + strconv.Itoa(port))
	_, err = io.Copy(io.Discard, os.Stdin)
	exitOn(err)
}

func play(t *testing.T, role string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), os.Args[0], args...)
	cmd.Env = append(os.Environ(), roleVariable+"="+role)
	return cmd
}

// startServer returns the address of a process that lasts as long as the test.
func startServer(t *testing.T, role string) (address string) {
	cmd := play(t, role)
	_, err := cmd.StdinPipe()
	must(t, err)
	out, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // it is killed, which is an error
	_, err = fmt.Fscanln(bufio.NewReader(out), &address)
	must(t, err)
	return address
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// idxbeam runs the command, and returns all that it printed.
func idxbeam(t *testing.T, wantStatus int, args ...string) string {
	t.Helper()
	cmd := play(t, "idxbeam", args...)
	out, _ := cmd.CombinedOutput() // the status is checked
	if cmd.ProcessState.ExitCode() != wantStatus {
		t.Fatalf("idxbeam %q: %v, want status %d\n%s", args, cmd.ProcessState, wantStatus, out)
	}
	return string(out)
}

// byIdxtool returns the folder that idxtool makes of the files that match a pattern.
func byIdxtool(t *testing.T, pattern string, flags ...string) sandbox.Files {
	t.Helper()
	inputs, err := filepath.Glob(pattern)
	must(t, err)
	dir := filepath.Join(t.TempDir(), "want")
	args := append(append([]string{"build", "-o", dir, "--hash", "full", "--format", "lines"}, flags...), inputs...)
	if out, err := exec.Command(os.Getenv(idxtoolVariable), args...).CombinedOutput(); err != nil {
		t.Fatalf("idxtool %q: %v\n%s", args, err, out)
	}
	return sandbox.OnDisk(t, dir)
}

// writeInputs writes the texts as files, in order, and returns a pattern that matches them.
func writeInputs(t *testing.T, texts ...[]byte) (pattern string) {
	dir := t.TempDir()
	for i, text := range texts {
		must(t, os.WriteFile(filepath.Join(dir, fmt.Sprintf("part-%d", i)), text, 0o644))
	}
	return filepath.Join(dir, "part-*")
}

// numbered returns a line for each number in [from, to), in a format that takes that number.
func numbered(format string, from, to int) []byte {
	var text bytes.Buffer
	for i := from; i < to; i++ {
		fmt.Fprintf(&text, format, i)
	}
	return text.Bytes()
}

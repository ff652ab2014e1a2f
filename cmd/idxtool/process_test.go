//go:build unix

package main

import (
	"bufio"
	"context"
	"io"
	"maps"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"
)

// process is idxtool running on pipes.
type process struct {
	*exec.Cmd
	in       io.WriteCloser
	out      io.ReadCloser
	messages strings.Builder
}

func start(t *testing.T, line string) *process {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute) // only so that a hang fails
	t.Cleanup(cancel)
	p := &process{Cmd: exec.CommandContext(ctx, self, strings.Fields(line)...)}
	p.Env, p.Stderr = append(os.Environ(), asTool+"=1"), &p.messages
	if p.in, err = p.StdinPipe(); err != nil {
		t.Fatal(err)
	}
	if p.out, err = p.StdoutPipe(); err != nil {
		t.Fatal(err)
	}
	if err := p.Start(); err != nil {
		t.Skipf("the test binary cannot run itself, as under an emulator: %v", err)
	}
	return p
}

func (p *process) wait(t *testing.T) result {
	_ = p.Wait() // the status says it all
	return result{t: t, command: p.String(), err: p.messages.String(), status: p.ProcessState.ExitCode()}
}

func TestSignalsLeaveTheFolderAsItWas(t *testing.T) {
	text := numbered(100_000, "%d\ta value that soon fills the memory")
	for _, signal := range []os.Signal{os.Interrupt, syscall.SIGTERM} {
		for _, flags := range []string{"-o old.idx", "-o new --shards 2"} {
			inFolder(t, map[string]string{"old.idx": "the old index"})
			before := tree(t, ".")
			p := start(t, "build --memory 1MiB "+flags)
			// Once this returns, the build has taken nearly all of it, and goes on to wait for more.
			if _, err := io.WriteString(p.in, text); err != nil {
				t.Fatal(err)
			}
			if err := p.Process.Signal(signal); err != nil {
				t.Fatal(err)
			}
			p.wait(t).exits(2, "interrupted")
			if !maps.Equal(before, tree(t, ".")) {
				t.Errorf("%v changed the folder of build %s", signal, flags)
			}
		}
	}
}

func TestClosedOutputIsQuiet(t *testing.T) {
	inFolder(t, nil)
	keys := numbered(100_000, "key%d")
	tool(t, keys, "build -o m.idx").exits(0)
	for _, command := range []string{"dump m.idx", "get m.idx"} {
		p := start(t, command)
		p.out.Close()
		_, _ = io.WriteString(p.in, keys) // it may be gone before it has them all
		if r := p.wait(t).exits(0); r.err != "" {
			t.Errorf("%s said %q", command, r.err)
		}
	}
}

func TestGetAnswersBeforeItsInputEnds(t *testing.T) {
	inFolder(t, nil)
	tool(t, "a\t1\nb\t2\n", "build -o m.idx").exits(0)
	p := start(t, "get m.idx")
	answers := bufio.NewReader(p.out)
	for _, want := range []string{"a\t1\n", "b\t2\n"} {
		_, _ = io.WriteString(p.in, want[:1]+"\n") // a failure shows in the answer
		if got, err := answers.ReadString('\n'); got != want {
			t.Fatalf("got %q and error %v, want %q", got, err, want)
		}
	}
	p.in.Close()
	p.wait(t).exits(0)
}

func TestIndexTruncatedDuringADump(t *testing.T) {
	inFolder(t, nil)
	tool(t, numbered(100_000, "key%d\tvalue"), "build -o m.idx").exits(0)
	p := start(t, "dump m.idx")
	if _, err := io.CopyN(io.Discard, p.out, 1); err != nil {
		t.Fatal(err)
	}
	if err := os.Truncate("m.idx", 0); err != nil {
		t.Fatal(err)
	}
	_, _ = io.Copy(io.Discard, p.out) // only to let it go on
	p.wait(t).exits(2, "idxtool: ", "truncated")
}

func TestEndlessLineIsRefused(t *testing.T) {
	inFolder(t, nil)
	p := start(t, "build -o m.idx")
	if sent, err := io.WriteString(p.in, strings.Repeat("k", 16<<20)); err == nil {
		t.Errorf("it took all %d bytes", sent)
	}
	p.wait(t).exits(2, "standard input: line 1: the key is longer")
}

//go:build unix

package main

import (
	"bufio"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// inShell moves the test to a new folder that has the samples, and returns a function that runs a
// script there with idxtool on its PATH.
func inShell(t *testing.T) func(script string) result {
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	samples, err := filepath.Abs("../../samples")
	if err != nil {
		t.Fatal(err)
	}
	bin := t.TempDir()
	inFolder(t, nil)
	if err := errors.Join(os.Symlink(self, filepath.Join(bin, "idxtool")), os.Symlink(samples, "samples")); err != nil {
		t.Fatal(err)
	}
	start(t, "--version").wait(t).exits(0) // which skips the test if the binary cannot run itself
	return func(script string) result {
		var out, messages strings.Builder
		cmd := exec.CommandContext(t.Context(), "sh", "-c", script)
		cmd.Env = append(os.Environ(), asTool+"=1", "PATH="+bin+":"+os.Getenv("PATH"))
		cmd.Stdout, cmd.Stderr = &out, &messages
		_ = cmd.Run() // the status says it all
		return result{t, script, out.String(), messages.String(), cmd.ProcessState.ExitCode()}
	}
}

// Each line of the manual that starts with $ is run, and must print the lines under it.
func TestRecipes(t *testing.T) {
	if _, err := exec.LookPath("sha1sum"); err != nil {
		t.Skip("sha1sum is not installed")
	}
	manual := read(t, "../../docs/cli.md")
	sh := inShell(t)
	steps := regexp.MustCompile("(?m)^\\$ (.*)\n((?:[^$`\n].*\n)*)").FindAllStringSubmatch(manual, -1)
	for _, step := range steps {
		sh(step[1]).exits(0).prints(step[2])
	}
	if len(steps) < 10 {
		t.Errorf("found only %d commands", len(steps))
	}
}

func TestRebuildUnderARunningServer(t *testing.T) {
	inFolder(t, nil)
	tool(t, "k\told\n", "build -o m.idx").exits(0)
	server := start(t, "get m.idx")
	answers := bufio.NewReader(server.out)
	for range 2 {
		_, _ = io.WriteString(server.in, "k\n") // a failure shows in the answer
		if got, err := answers.ReadString('\n'); got != "k\told\n" {
			t.Fatalf("got %q and error %v", got, err)
		}
		tool(t, "k\tnew\n", "build -o m.idx").exits(0)
	}
	server.in.Close()
	server.wait(t).exits(0)
	tool(t, "k\t1\nk\t2\n", "build -o m.idx").exits(2)
	tool(t, "", "get m.idx k").prints("new\n")
}

func TestOpenFilesAreNotReplaced(t *testing.T) {
	sh := inShell(t)
	const build = "idxtool build samples/elements.txt -o "
	write(t, "log", "kept\n")
	sh(build + "want.idx && ln -s /dev/stdout link").exits(0)
	sh(build+"/dev/fd/3 3>> log").exits(2, "open file")
	sh(build + "/dev/stdout >> log && " + build + "link >> log").exits(0)
	if index := read(t, "want.idx"); read(t, "log") != "kept\n"+index+index {
		t.Error("the log lacks its own line, or the indexes")
	}
	sh("idxtool analyze samples/elements.txt --svg /dev/stdout >> log; head -n 1 log").prints("kept\n")
	sh("cp samples/elements.txt only.txt; idxtool build -o only.txt < /dev/null").exits(2, "--force")
}

func TestIgnoredInterruptStaysIgnored(t *testing.T) {
	// Opening the pipe waits for the build to open it too, by when that has set its signals up.
	inShell(t)(`mkfifo in; trap '' INT; idxtool build -o m.idx in & exec 3> in; kill -INT $!; sleep 1; echo a >&3; exec 3>&-; wait $!`).exits(0, "1 key")
}

func TestMergeOfMoreShardsThanOpenFiles(t *testing.T) {
	inShell(t)("idxtool build -o many --shards 80 samples/elements.txt && ulimit -n 64 && idxtool merge -o one.idx many && idxtool get one.idx Fe").
		exits(0, "one.idx: 118 keys").prints("Iron\n")
}

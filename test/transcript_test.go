package test

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// idxtool is the path of a built idxtool.
type idxtool string

// buildIdxtool builds the tool of the checkout at root.
func buildIdxtool(t *testing.T, root string) idxtool {
	// Reading the folders tells go test when its cached result is stale.
	must(t, filepath.WalkDir(filepath.Join(root, "cmd"), func(_ string, _ fs.DirEntry, err error) error { return err }))
	path := filepath.Join(t.TempDir(), "idxtool.exe") // Windows needs the extension
	build := exec.CommandContext(t.Context(), "go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", path, "./cmd/idxtool")
	build.Dir = root
	out, err := build.CombinedOutput()
	must(t, err, string(out))
	return idxtool(path)
}

// printed is what a command gave.
type printed struct {
	stdout, stderr string
	status         int
}

func (tool idxtool) run(t *testing.T, dir string, stdin []byte, args ...string) printed {
	var stdout, stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), string(tool), args...)
	cmd.Dir, cmd.Stdin, cmd.Stdout, cmd.Stderr = dir, bytes.NewReader(stdin), &stdout, &stderr
	cmd.Env = append(os.Environ(), "COLUMNS=")
	if err := cmd.Run(); !errors.As(err, new(*exec.ExitError)) {
		must(t, err)
	}
	return printed{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}

// exchange is a command of a transcript, with its output and its exit status as lines of text.
type exchange struct {
	command string
	lines   []string
}

func readTranscript(t *testing.T) (transcript []exchange) {
	for _, line := range readLines(t, releaseDir+"/idxtool.txt") {
		if command, ok := strings.CutPrefix(line, "$ "); ok {
			transcript = append(transcript, exchange{command: command})
		} else {
			last := &transcript[len(transcript)-1]
			last.lines = append(last.lines, line)
		}
	}
	return transcript
}

func transcriptLines(transcript []exchange) (lines []string) {
	for _, e := range transcript {
		lines = append(append(lines, "$ "+e.command), e.lines...)
	}
	return lines
}

// replay runs a transcript's commands in order, in a folder with their inputs and the frozen files.
func (tool idxtool) replay(t *testing.T, transcript []exchange) (again []exchange) {
	dir := t.TempDir()
	for to, from := range map[string]string{".": releaseDir + "/inputs", "fixtures": fixtureDir, "folders": "../shard/testdata"} {
		must(t, os.CopyFS(filepath.Join(dir, to), os.DirFS(from)))
	}
	for _, e := range transcript {
		command, input, redirected := strings.Cut(e.command, " < ")
		var stdin []byte
		if redirected {
			stdin = readFile(t, filepath.Join(dir, input))
		}
		args := strings.Fields(command)
		for i, arg := range args {
			if unquoted, err := strconv.Unquote(arg); err == nil {
				args[i] = unquoted
			}
		}
		got := tool.run(t, dir, stdin, args...)
		again = append(again, exchange{e.command, append(e.transcribe(got.stdout), fmt.Sprint("exit ", got.status))})
	}
	return again
}

// flagInHelp matches the start of a flag's row in a command's help.
var flagInHelp = regexp.MustCompile(`(?m)^  (-\w, |    )--[\w-]+`)

// transcribe returns the lines that stand for a command's output.
func (e exchange) transcribe(stdout string) (lines []string) {
	switch {
	case strings.HasSuffix(e.command, "--help"): // its wording is free, but its flags are not
		return slices.Sorted(slices.Values(flagInHelp.FindAllString(stdout, -1)))
	case len(stdout) > 600 && !e.mayGrow():
		return []string{fmt.Sprintf("%d bytes with the SHA-256 %x", len(stdout), sha256.Sum256([]byte(stdout)))}
	}
	for line := range strings.Lines(stdout) {
		if strings.HasPrefix(e.command, "inspect") && strings.Contains(e.command, "--json") {
			line = strings.Replace(line, ",\n", "\n", 1) // an object's last field gains a comma if another follows
		}
		text, ended := strings.CutSuffix(line, "\n")
		if !ended || !strconv.CanBackquote(text) {
			lines = append(lines, "  "+strconv.Quote(line))
		} else {
			lines = append(lines, "| "+text)
		}
	}
	return lines
}

// mayGrow reports whether the output is a list of named things, to which a release may add.
func (e exchange) mayGrow() bool {
	return strings.HasPrefix(e.command, "inspect") || strings.HasSuffix(e.command, "--help")
}

// keeps returns an error unless e has the released lines in order, and others only if it may grow.
func (e exchange) keeps(released exchange) error {
	missing := released.lines
	for _, line := range e.lines {
		if len(missing) > 0 && line == missing[0] {
			missing = missing[1:]
		}
	}
	if len(missing) == 0 && (e.mayGrow() || len(e.lines) == len(released.lines)) {
		return nil
	}
	return fmt.Errorf("got\n%s\nbut the release gave\n%s", strings.Join(e.lines, "\n"), strings.Join(released.lines, "\n"))
}

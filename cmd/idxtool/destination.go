package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/input"
	"github.com/dovetail/dovetail/shard"
)

// This file is about where an output goes, and what it must not destroy there.

const stdoutName = "standard output"

// descriptorPath matches the names that Unix systems give a process's open files.
var descriptorPath = regexp.MustCompile(`^/(?:dev|proc/[^/]+(?:/task/\d+)?)/fd/(\d+)$`)

// descriptorOf returns the number of the open file that path stands for, as /dev/stdout does for
// 1, or nothing. To replace such a file by name would undo the shell's >> and lose what it held.
func descriptorOf(path string) string {
	const maxLinks = 40
	for range maxLinks {
		dir, err := filepath.EvalSymlinks(filepath.Dir(path))
		if err != nil {
			break
		}
		if match := descriptorPath.FindStringSubmatch(filepath.Join(dir, filepath.Base(path))); match != nil {
			return match[1]
		}
		if path, err = os.Readlink(path); err != nil {
			break
		}
		if !filepath.IsAbs(path) {
			path = filepath.Join(dir, path)
		}
	}
	return ""
}

// checkDestination settles whether the index goes to standard output.
func (f *outputFlags) checkDestination(a *app) error {
	descriptor := descriptorOf(f.path)
	f.toStdout = f.path == "-" || descriptor == "1"
	switch {
	case f.path == "":
		return errors.New("name the index to write with -o, such as -o out.idx")
	case f.toStdout && f.shards > 0:
		return errors.New("shards are a folder, which cannot go to standard output: give -o a name")
	case f.toStdout && a.stdout.isTerminal():
		return errors.New("an index is binary, and standard output is a terminal: redirect it, or give -o a name")
	case !f.toStdout && descriptor != "" && len(headOf(f.path)) > 0:
		return fmt.Errorf("%s is an open file, and the index would replace what it holds: give -o a name, or -", f.path)
	}
	return nil
}

// headOf returns the first bytes of the regular file at path, if there is one.
func headOf(path string) []byte {
	if stat, err := os.Stat(path); err != nil || !stat.Mode().IsRegular() {
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer file.Close()
	head, _ := io.ReadAll(io.LimitReader(file, 64))
	return head
}

// isSource reports whether path is the very file of one of sources.
func isSource(path string, sources []source) bool {
	stat, err := os.Stat(path)
	return err == nil && slices.ContainsFunc(sources, func(s source) bool { return s.stat != nil && os.SameFile(stat, s.stat) })
}

// looksLikeSource reports whether path is named as one of sources is. That is what a forgotten
// output looks like: "-o part*.txt" makes the first part the output.
func looksLikeSource(path string, sources []source) bool {
	extension := func(path string) string { return filepath.Ext(input.Stem(path)) }
	return slices.ContainsFunc(sources, func(s source) bool {
		if s.path == "-" { // if there was only one part, no input is left but the terminal
			return s.stat != nil && s.stat.Mode()&os.ModeCharDevice != 0
		}
		return strings.EqualFold(extension(path), extension(s.path)) || strings.EqualFold(filepath.Ext(path), filepath.Ext(s.path))
	})
}

// spareSources refuses an output that would replace one of sources, or seems to be one.
func (f *outputFlags) spareSources(sources []source, force bool) error {
	if f.toStdout {
		return nil
	}
	if isSource(f.path, sources) {
		return fmt.Errorf("%s is an input, and the index would replace it: give -o another name", f.path)
	}
	if head := headOf(f.path); !force && len(head) > 0 && !input.IsIndex(head) && looksLikeSource(f.path, sources) {
		return fmt.Errorf("%s is not an index, and looks like one of the inputs: name the index to write after -o, or add --force to replace this file", f.path)
	}
	return nil
}

// workFolder makes a folder for files on their way to the output.
func (f *outputFlags) workFolder() (string, error) {
	parent := f.TempDir
	if parent == "" && !f.toStdout {
		parent = filepath.Dir(filepath.Clean(f.path))
	}
	return os.MkdirTemp(parent, ".index.dovetail-")
}

// write has build write an index at the path that it is given, and then sums it up. An index for
// standard output goes there only once it is whole, so that a failure never passes a part on.
func (f *outputFlags) write(ctx context.Context, a *app, build func(ctx context.Context, path string) (shard.Outcome, error)) (s summary, err error) {
	start := time.Now()
	ctx, stop := interruptible(ctx)
	defer stop()
	defer f.limitMemory()()

	path := f.path
	if f.toStdout {
		dir, err := f.workFolder()
		if err != nil {
			return s, err
		}
		defer os.RemoveAll(dir)
		path = filepath.Join(dir, "index")
	}
	if s.Outcome, err = build(ctx, path); err != nil {
		return s, err
	}
	if err := s.addUp(); err != nil {
		return s, err
	}
	if f.toStdout {
		if err := a.handOver(path, stop); err != nil {
			return s, err
		}
	}
	a.printSummary(f, s, time.Since(start))
	return s, nil
}

// handOver copies the file at path, in a folder of its own, to standard output. That may block for
// ever, so it first removes the folder, where the system allows, and lets Ctrl-C end the process.
func (a *app) handOver(path string, stopCatchingSignals func()) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if os.RemoveAll(filepath.Dir(path)) == nil {
		stopCatchingSignals()
	}
	_, err = io.Copy(a.stdout, file)
	return err
}

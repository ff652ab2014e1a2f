package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"golang.org/x/term"

	"github.com/dovetail/dovetail/cmd/idxtool/anyindex"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
)

// results is standard output. It keeps its first error, so that no command can lose a result and
// still succeed.
type results struct {
	w   io.Writer
	err error
}

func (r *results) Write(p []byte) (n int, _ error) {
	if r.err == nil {
		n, r.err = r.w.Write(p)
	}
	return n, r.err
}

func (r *results) isTerminal() bool { return isTerminal(r.w) }

// width returns how many columns the results may fill.
func (r *results) width() int {
	if file, ok := r.w.(*os.File); ok {
		if width, _, err := term.GetSize(int(file.Fd())); err == nil && width > 0 {
			return min(width, 120)
		}
	}
	return 80
}

func isTerminal[Stream any](stream Stream) bool {
	file, ok := any(stream).(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// notef prints a message. A file's name in it may hold any bytes, so they are escaped.
func (a *app) notef(text string, args ...any) {
	var message []byte
	for line := range strings.SplitSeq(strings.TrimRight(fmt.Sprintf(text, args...), "\n"), "\n") {
		message = append(display.AppendEscaped(message, []byte(line), true), '\n')
	}
	a.progress.Print(func() { fmt.Fprintf(a.stderr, "idxtool: %s", message) })
}

// report prints an error, without the name of a system call that failed.
func (a *app) report(err error) {
	text := err.Error()
	if named := new(fs.PathError); errors.As(err, &named) && named.Op != "open" {
		text = strings.TrimPrefix(text, named.Op+" ")
	}
	a.notef("%s", text)
}

// naming adds path to an error that does not show it.
func naming(path string, err error) error {
	if err == nil {
		return nil
	}
	path = anyindex.Shown(path)
	if text := err.Error(); strings.Contains(text, path+":") || strings.Contains(text, path+string(os.PathSeparator)) ||
		anyindex.IsURL(path) && strings.Contains(text, path) {
		return err
	}
	return fmt.Errorf("%s: %w", path, err)
}

// withoutPath returns the cause of a failed system call.
func withoutPath(err error) error {
	if named := new(fs.PathError); errors.As(err, &named) {
		return named.Err
	}
	return err
}

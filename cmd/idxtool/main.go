// Command idxtool builds, queries and explains Dovetail indexes. docs/cli.md is its manual.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/display"
)

func main() {
	ignoreBrokenPipes()
	os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// exitStatus ends a command that has already said what went wrong.
type exitStatus int

const (
	answerIsNo exitStatus = 1 // get missed a key, or verify found a bad file
	failed     exitStatus = 2
)

func (s exitStatus) Error() string { return fmt.Sprintf("exit status %d", int(s)) }

// app is what the commands share.
type app struct {
	stdin          io.Reader
	stdout, stderr io.Writer
	progress       *display.Progress // nil unless stderr is a terminal
}

func run(args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	a := &app{stdin: stdin, stdout: stdout, stderr: stderr}
	if isTerminal(stderr) && os.Getenv("TERM") != "dumb" {
		a.progress = display.NewProgress(stderr)
	}
	root := a.rootCommand()
	root.SetArgs(args)
	err := catchFault(root.Execute)
	a.progress.Stop()

	var status exitStatus
	switch {
	case err == nil, isBrokenPipe(err):
		return 0
	case errors.As(err, &status):
		return int(status)
	case errors.Is(err, context.Canceled):
		a.notef("interrupted; the output is as it was")
	default:
		a.report(err)
	}
	return int(failed)
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "idxtool",
		Short: "Build, query and explain Dovetail indexes",
		Long: `Build, query and explain Dovetail indexes: immutable files for fast lookups.

The exit status is 0 on success, 1 when get missed a key or verify found a bad
file, and 2 for any other error.`,
		Example: `  idxtool build -o users.idx users.csv --key email --value name
  idxtool get users.idx ada@example.com
  idxtool inspect users.idx`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetIn(a.stdin)
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w\nSee '%s --help'. An argument that starts with a dash goes after --.", err, cmd.CommandPath())
	})
	root.AddCommand(a.buildCommand(), a.getCommand(), a.dumpCommand(), a.inspectCommand(), a.verifyCommand(),
		a.mergeCommand(), a.analyzeCommand(), a.benchCommand(), a.publishCommand())
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		cmd.Flags().SortFlags = false
		switch cmd.Name() {
		case "completion":
			cmd.Example = "  source <(idxtool completion bash)"
		case "help":
			cmd.Example = "  idxtool help build"
		}
	}
	return root
}

func version() string {
	release := "(devel)"
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		release = info.Main.Version
	}
	return fmt.Sprintf("%s, file format %d", release, format.Version)
}

// catchFault turns a fault into an error. A record that is being printed points into a mapping,
// whose file may be cut short at any moment.
func catchFault(work func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		cause := recover()
		if _, fault := cause.(interface{ Addr() uintptr }); fault {
			err = errors.New("the index was truncated, or its disk failed, while it was being read")
		} else if cause != nil {
			panic(cause)
		}
	}()
	return work()
}

// notef prints a message.
func (a *app) notef(text string, args ...any) {
	a.progress.Print(func() { fmt.Fprintf(a.stderr, "idxtool: "+text+"\n", args...) })
}

// report prints an error, without the name of a system call that failed.
func (a *app) report(err error) {
	text := err.Error()
	if named := new(fs.PathError); errors.As(err, &named) && named.Op == "stat" {
		text = strings.TrimPrefix(text, "stat ")
	}
	a.notef("%s", text)
}

func isTerminal[Stream any](stream Stream) bool {
	file, ok := any(stream).(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// width returns how many columns the output may fill.
func (a *app) width() int {
	if file, ok := a.stdout.(*os.File); ok {
		if width, _, err := term.GetSize(int(file.Fd())); err == nil && width > 0 {
			return min(width, 120)
		}
	}
	return 80
}

// naming adds path to an error that does not show it.
func naming(path string, err error) error {
	if err == nil || isBrokenPipe(err) || strings.Contains(err.Error(), path) {
		return err
	}
	return fmt.Errorf("%s: %w", path, err)
}

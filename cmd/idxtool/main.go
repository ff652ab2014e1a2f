// Command idxtool builds, queries and explains Dovetail indexes. docs/cli.md is its manual.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
	"github.com/dovetail/dovetail/format"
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
	stdin    io.Reader
	stdout   *results
	stderr   io.Writer
	progress *display.Progress // nil unless stderr is a terminal
	pread    bool              // open a FILE without mapping it
}

func run(args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	a := &app{stdin: stdin, stdout: &results{w: stdout}, stderr: stderr}
	if isTerminal(stderr) && os.Getenv("TERM") != "dumb" {
		a.progress = display.NewProgress(stderr)
	}
	root := a.rootCommand()
	root.SetArgs(args)
	err := catchFault(root.Execute)
	a.progress.Stop()

	var status exitStatus
	switch lost := a.stdout.err; {
	case lost != nil && !isBrokenPipe(lost):
		a.notef("cannot write the results: %v", withoutPath(lost))
	case err == nil, lost != nil && errors.Is(err, lost):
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
		if unknown := new(pflag.NotExistError); errors.As(err, &unknown) {
			return fmt.Errorf("%w\nAn argument that starts with a dash goes after --. See '%s --help'", err, cmd.CommandPath())
		}
		return fmt.Errorf("%w\nSee '%s --help'", err, cmd.CommandPath())
	})
	root.AddCommand(a.buildCommand(), a.getCommand(), a.dumpCommand(), a.inspectCommand(), a.verifyCommand(),
		a.mergeCommand(), a.analyzeCommand(), a.benchCommand(), a.publishCommand())
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		cmd.Flags().SortFlags = false
		completeBuiltin(cmd)
	}
	return root
}

// completeBuiltin gives the commands that cobra adds their examples, and makes them fail on a word
// that they do not know.
func completeBuiltin(cmd *cobra.Command) {
	switch cmd.Name() {
	case "completion":
		cmd.Example = "  source <(idxtool completion bash)"
		cmd.Args, cmd.RunE = cobra.ArbitraryArgs, func(cmd *cobra.Command, args []string) error {
			if len(args) > 0 {
				return fmt.Errorf("unknown shell %q: choose bash, fish, powershell or zsh", args[0])
			}
			return cmd.Help()
		}
		for _, shell := range cmd.Commands() {
			shell.Example = fmt.Sprintf("  idxtool completion %s > idxtool.%[1]s", shell.Name())
		}
	case "help":
		cmd.Example = "  idxtool help build"
		cmd.Args = func(cmd *cobra.Command, args []string) error {
			_, _, err := cmd.Root().Find(args)
			return err
		}
	}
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

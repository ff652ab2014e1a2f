package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
)

func (a *app) verifyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "verify [flags] FILE...",
		Short: "Check indexes for damage",
		Long: `Check every checksum, and that every key leads to its record. Damage is reported
with its section and offset.

The exit status is 1 if a file is bad, and 2 if one could not be read.`,
		Example: "  idxtool verify users.idx segments/*.idx",
		Args:    needs(1, -1),
		RunE: func(cmd *cobra.Command, paths []string) error {
			var worst exitStatus
			for _, path := range paths {
				if err := a.verify(cmd.Context(), path); err != nil {
					a.report(naming(path, err))
					if worst = max(worst, answerIsNo); !errors.Is(err, format.ErrCorrupt) && !errors.Is(err, format.ErrVersion) {
						worst = failed
					}
				}
			}
			if worst != 0 {
				return worst
			}
			return nil
		},
	}
	a.addPreadFlag(cmd)
	return cmd
}

func (a *app) verify(ctx context.Context, path string) error {
	ix, err := a.open(path, mmapidx.Options{
		Progress: func(done, total uint64) { a.progress.Set("verifying", done, max(total, 1)) },
	})
	if err != nil {
		return err
	}
	defer ix.Close()
	if err := ix.contents.Verify(ctx); err != nil {
		return err
	}
	// The exit status is the verdict, so a closed output must not stop the other files' checks.
	info := ix.info
	a.progress.Print(func() {
		fmt.Fprintf(a.stdout, "%s: ok, %s, %s\n", display.Escape(ix.name), strings.Join(contents(info), ", "), display.Size(info.FileBytes))
	})
	return nil
}

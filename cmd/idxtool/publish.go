package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
	"github.com/dovetail/dovetail/shard"
)

func (a *app) publishCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "publish [flags] FOLDER",
		Short: "Make one index of shards that were built apart",
		Long: `Write the manifest of a folder into which all the shards of one build have been
copied. A build does this itself when it finds that its folder is complete.`,
		Example: `  idxtool build -o words --shards 2 --shard 0 words.txt
  idxtool build -o elsewhere --shards 2 --shard 1 words.txt
  cp elsewhere/*.idx words/ && idxtool publish words`,
		Args: needs(1, 1),
		RunE: func(_ *cobra.Command, args []string) error {
			if err := shard.Publish(args[0]); err != nil {
				return err
			}
			fmt.Fprintf(a.stderr, "%s: published\n", display.Escape(args[0]))
			return nil
		},
	}
}

package main

import (
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"ixlab/internal/cli"
	"ixlab/internal/files/pack"
)

// writePack is getlab --pack.
func writePack(cmd *cobra.Command, paths []string) error {
	switch {
	case cmd.Flags().NFlag() > 1:
		return cli.Usagef("--pack goes with no other flag")
	case len(paths) == 0:
		return cli.Usagef("--pack needs a file or directory")
	case term.IsTerminal(int(os.Stdout.Fd())):
		return cli.Usagef("--pack writes a tar stream; send it to a file or a pipe")
	}
	report := &pack.Report{Say: func(err error) { cli.Warn(cmd.ErrOrStderr(), cmd.Name(), err) }}
	if err := pack.Write(os.Stdout, paths, report); err != nil || !report.Failed {
		return err
	}
	return cli.ErrFailed
}

package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"

	"github.com/spf13/cobra"
	"golang.org/x/sys/unix"
	"golang.org/x/term"

	"ixlab/internal/cli"
	"ixlab/internal/files/pack"
)

// readPack is setlab --unpack. A signal ends it as a stream that is cut short would.
func readPack(cmd *cobra.Command, o options) error {
	if term.IsTerminal(int(os.Stdin.Fd())) {
		return cli.Usagef("--unpack reads what getlab --pack wrote; give it that as standard input")
	}
	report := &pack.Report{Say: func(err error) { cli.Warn(cmd.ErrOrStderr(), cmd.Name(), err) }}
	if o.verbose {
		report.Made = func(name, label string) { fmt.Fprintf(cmd.ErrOrStderr(), "%s\t%s\n", cli.Quote(name), label) }
	}
	ctx := context.Background()
	for _, s := range []os.Signal{unix.SIGINT, unix.SIGTERM, unix.SIGHUP} {
		if !signal.Ignored(s) {
			var stop func()
			ctx, stop = signal.NotifyContext(ctx, s)
			defer stop()
		}
	}
	if err := pack.Unpack(ctx, os.Stdin, o.unpack, report); err != nil || !report.Failed {
		return err
	}
	return cli.ErrFailed
}

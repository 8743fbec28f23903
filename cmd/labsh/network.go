package main

import (
	"github.com/spf13/cobra"

	"ixlab/internal/cli"
	"ixlab/internal/session"
	"ixlab/pkg/check"
)

// addNetwork adds --allow, --listen and --network.
func addNetwork(cmd *cobra.Command, o *session.NetworkOptions) {
	f := cmd.Flags()
	f.StringArrayVar(&o.Allow, "allow", nil, "trust `HOST[:PORT][=LABEL]`, ssh-agent, gpg-agent or a socket with data up to LABEL")
	f.StringArrayVar(&o.Listen, "listen", nil, "answer whoever connects to `[ADDRESS:]PORT[=LABEL]` with data up to LABEL")
	f.Func("network", "how much can be reached: `open|remote|listed|none` (default open)", func(s string) error {
		o.Reach = &s
		return nil
	})
	cli.CompleteFlag(cmd, "allow", cobra.FixedCompletions([]string{"ssh-agent", "gpg-agent"}, cobra.ShellCompDirectiveNoFileComp))
	cli.CompleteFlag(cmd, "listen", cobra.NoFileCompletions)
	cli.CompleteFlag(cmd, "network", cobra.FixedCompletions(check.Reaches(), cobra.ShellCompDirectiveNoFileComp))
}

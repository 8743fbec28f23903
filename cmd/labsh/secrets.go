package main

import (
	"os"
	"strings"

	"github.com/spf13/cobra"

	"ixlab/internal/cli"
	"ixlab/internal/session"
)

// addSecrets adds --secret and --request.
func addSecrets(cmd *cobra.Command, o *session.Options) {
	f := cmd.Flags()
	f.StringArrayVar(&o.Secrets, "secret", nil, "`NAME=HOST[:PORT]`: have a stand-in for NAME, which becomes its value in requests to HOST")
	f.StringArrayVar(&o.Requests, "request", nil, "`'METHODS HOST/PATH'`: let only such requests, and others so given, reach HOST")
	cli.CompleteFlag(cmd, "secret", func(*cobra.Command, []string, string) (names []cobra.Completion, _ cobra.ShellCompDirective) {
		for _, variable := range os.Environ() {
			name, _, _ := strings.Cut(variable, "=")
			names = append(names, name+"=")
		}
		return names, cobra.ShellCompDirectiveNoFileComp | cobra.ShellCompDirectiveNoSpace
	})
	cli.CompleteFlag(cmd, "request", cobra.NoFileCompletions)
}

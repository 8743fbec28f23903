package main

import (
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"ixlab/internal/audit/client"
	"ixlab/internal/audit/record"
	"ixlab/internal/cli"
	"ixlab/internal/profile"
	"ixlab/pkg/label"
)

func suggestCommand() *cobra.Command {
	var r reading
	cmd := &cobra.Command{
		Use: "suggest [filters]", Short: "Print the profile lines that would have allowed what a permissive session did", Args: cobra.NoArgs,
		Long: `Print the profile lines that would have allowed what the last session run with
--permissive did, or with filters what those records show. Paths below the working
directory begin with ./, so run it where labsh was started.`,
		Example:           "  labsh --profile work --permissive --exec make\n  syslog suggest",
		ValidArgsFunction: cobra.NoFileCompletions, DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if cmd.Flags().Changed("outcome") {
				return cli.Usagef("--outcome cannot be given: only what was permitted is looked at")
			}
			site, err := profile.Here(os.Getenv("HOME"))
			if err != nil {
				return err
			}
			return r.run(cmd, func(c *client.Client, names *label.Names) error {
				lastOnly := !slices.ContainsFunc([]string{"session", "since", "until", "after"}, cmd.Flags().Changed)
				var s profile.Suggestion
				var session string
				err := r.read(cmd, c, func(e *record.Entry, _ []byte) error {
					if begins := e.Call == "labsh" && e.Detail == "permissive session"; begins || session == "" && e.Outcome == record.Permitted {
						if session = e.Session; lastOnly {
							s = profile.Suggestion{}
						}
					}
					if e.Outcome == record.Permitted && (!lastOnly || e.Session == session) {
						s.Add(&e.Record)
					}
					return nil
				})
				lines := s.Lines(site, names)
				switch {
				case err != nil:
					return err
				case session == "":
					return errors.New("the log shows no session that was run with --permissive")
				case lines == nil:
					warn(cmd, "nothing would have been refused")
				}
				for _, line := range lines {
					if _, err := fmt.Fprintln(cmd.OutOrStdout(), line); err != nil {
						return err
					}
				}
				return nil
			})
		},
	}
	r.add(cmd)
	return cmd
}

package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"ixlab/internal/cli"
	"ixlab/internal/session"
	"ixlab/internal/site"
	"ixlab/pkg/ix"
)

// siteLogin serves a login at a site, and reports whether this is one.
// It comes before all else, so that no argument or variable of the user's has been looked at.
func siteLogin() (status int, ok bool) {
	var err error
	switch {
	case ix.InSession():
		return 0, false
	case os.Getuid() == 0 && slices.Equal(os.Args[1:], []string{site.MonitorFlag}):
		status, err = session.RunLogin()
	default:
		if status, err = session.StatusUnsupervised, site.HandOver(); err == nil {
			return 0, false
		}
	}
	if err != nil {
		cli.Warn(os.Stderr, "labsh", fmt.Errorf("the login is refused: %w", err))
	}
	return status, true
}

// addCheckSite adds --check-site, which takes the place of all that cmd would do. set is the options for the shell.
func addCheckSite(cmd *cobra.Command, set *[]string) {
	wanted := cmd.Flags().Bool("check-site", false, "for root: name each way round the site's rules that is open on this machine")
	run := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		switch {
		case !*wanted:
			return run(cmd, args)
		case cmd.Flags().NFlag() > 1 || len(*set) > 0 || len(args) > 0:
			return cli.Usagef("--check-site begins no session, so it takes no other options or arguments")
		case ix.InSession():
			return errors.New("--check-site works only outside a session")
		}
		findings, bound, err := site.Check()
		if err != nil {
			return err
		}
		var report strings.Builder
		for _, f := range findings {
			fmt.Fprintf(&report, "%s\n  remedy: %s\n", f.What, f.Remedy)
		}
		if findings == nil {
			fmt.Fprintf(&report, "no known way round is open to %s\n", strings.Join(bound, ", "))
		}
		if _, err := fmt.Fprint(cmd.OutOrStdout(), report.String()); err != nil {
			return err
		}
		return cli.Exit(min(len(findings), 1))
	}
}

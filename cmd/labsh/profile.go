package main

import (
	"strconv"

	"github.com/spf13/cobra"

	"ixlab/internal/cli"
	"ixlab/internal/profile"
	"ixlab/internal/session"
)

// addProfile adds the flags that say what a session may touch.
func addProfile(cmd *cobra.Command, o *session.Options) {
	f := cmd.Flags()
	f.Func("profile", "take options and path rules from the profile `NAME`", func(name string) error {
		if o.Profile != nil {
			return cli.Usagef("only one profile can be given; it can include others")
		}
		o.Profile = &name
		return nil
	})
	f.BoolVar(&o.Show, "show", false, "print the profile and the flags as one profile, and run nothing")
	f.StringArrayVar(&o.Touch.Write, "write", nil, "change nothing on disk but `PATH`, and others so given")
	f.StringArrayVar(&o.Touch.ReadOnly, "read-only", nil, "`PATH` cannot be changed, moved, replaced or made")
	f.StringArrayVar(&o.Touch.Hide, "hide", nil, "`PATH` cannot be read or changed")
	f.Func("home", "`private|shared`: have a home directory and /tmp of the session's own (default shared)", func(s string) error {
		o.Home = &s
		return nil
	})
	f.StringArrayVar(&o.See, "see", nil, "show `PATH` in the private home; changes to it stay there")
	f.StringArrayVar(&o.Touch.Env, "env", nil, "pass only the variable `NAME`, others so given, and a harmless few")
	f.BoolVar(&o.Withhold, "withhold", false, "the first process stays at its label, and is told when a tool's output is above it")
	cli.CompleteFlag(cmd, "profile", func(*cobra.Command, []string, string) ([]cobra.Completion, cobra.ShellCompDirective) {
		return profile.Names(), cobra.ShellCompDirectiveNoFileComp
	})
	cli.CompleteFlag(cmd, "home", cobra.FixedCompletions([]string{"private", "shared"}, cobra.ShellCompDirectiveNoFileComp))
	cli.CompleteFlag(cmd, "env", cobra.NoFileCompletions)
	o.TurnedOff = func(flag string) bool {
		return f.Changed(flag) && f.Lookup(flag).Value.String() == strconv.FormatBool(false)
	}
}

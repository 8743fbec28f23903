package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"ixlab/internal/cli"
	"ixlab/internal/session"
)

// grantable are the flags that --grant can add to a running session.
var grantable = []string{"allow", "listen", "write", "see", "secret", "request"}

// addSessions adds --session, and --sessions, --stop and --grant, which take the place of all that cmd would do.
func addSessions(cmd *cobra.Command, o *session.Options) {
	f := cmd.Flags()
	f.Func("session", "run in the session `NAME`, which is begun if need be and lasts until --stop", func(name string) error {
		o.Session = &name
		return nil
	})
	list := f.Bool("sessions", false, "list the running sessions")
	stop := f.String("stop", "", "end the session `NAME`")
	grant := f.Bool("grant", false, "add --"+strings.Join(grantable, ", --")+" to the session in this directory")
	cli.CompleteFlag(cmd, "session", completeSession)
	cli.CompleteFlag(cmd, "stop", completeSession)
	run := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		switch {
		case (*list || f.Changed("stop")) && (f.NFlag() > 1 || len(o.Shell.Set)+len(args) > 0):
			return cli.Usagef("--sessions and --stop begin no session, so they take no other options or arguments")
		case f.Changed("stop"):
			return session.Stop(*stop)
		case *list:
			return listSessions(cmd)
		case *grant:
			if err := checkGrant(f, slices.Concat(o.Shell.Set, args)); err != nil {
				return err
			}
			return session.Grant(*o)
		}
		f.Visit(func(flag *pflag.Flag) {
			if !isAboutCommand(flag.Name) {
				o.Given = append(o.Given, flag.Name)
			}
		})
		slices.Sort(o.Given)
		return run(cmd, args)
	}
}

// isAboutCommand reports whether a flag says what to run or where, and not what the session is to be.
func isAboutCommand(name string) bool {
	return slices.Contains([]string{"session", "command", "exec", "interactive", "stdin", "login", "option"}, name) ||
		slices.ContainsFunc(shellOptions, func(option shellOption) bool { return option.name == name })
}

// checkGrant refuses a command line that has more than --grant can give, or nothing. rest is what is not a flag of labsh's.
func checkGrant(f *pflag.FlagSet, rest []string) error {
	f.Visit(func(flag *pflag.Flag) {
		if flag.Name != "grant" && flag.Name != "session" && !slices.Contains(grantable, flag.Name) {
			rest = append([]string{"--" + flag.Name}, rest...)
		}
	})
	choices := "--" + strings.Join(grantable, ", --")
	if len(rest) > 0 {
		return cli.Usagef("--grant cannot add %s to a running session; it takes %s", cli.Quote(rest[0]), choices)
	} else if !slices.ContainsFunc(grantable, f.Changed) {
		return cli.Usagef("--grant needs one of %s", choices)
	}
	return nil
}

func listSessions(cmd *cobra.Command) error {
	live, err := session.Running()
	if err != nil && live == nil {
		return err
	}
	w := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, "SESSION\tNAME\tPID\tSTATE\tBEGAN\tPROFILE\tPROGRAM\tDIRECTORY")
	for _, r := range live {
		state := "running"
		if r.Stopped() {
			state = "stopped"
		}
		fmt.Fprintf(w, "%s\t%s\t%d\t%s\t%s\t%s\t%s\t%s\n", r.ID, cell(r.Name), r.PID, state, r.Began.Local().Format("2006-01-02 15:04"),
			cell(r.Profile), cell(r.Program), cell(r.Directory))
	}
	return cmp.Or(w.Flush(), err)
}

func cell[S ~string](s S) string {
	if s == "" {
		return "-"
	}
	return cli.Quote(string(s))
}

func completeSession(*cobra.Command, []string, string) (titles []cobra.Completion, _ cobra.ShellCompDirective) {
	live, _ := session.Running() // else there is nothing to offer
	for _, r := range live {
		titles = append(titles, r.Title())
	}
	return titles, cobra.ShellCompDirectiveNoFileComp
}

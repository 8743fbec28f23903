package main

import (
	"embed"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"ixlab/internal/cli"
	"ixlab/internal/cli/safetext"
	"ixlab/pkg/ix"
)

//go:embed hooks
var hooks embed.FS

var hookShells = []string{"bash", "zsh", "fish"}

// addHook adds --hook, which takes the place of all that cmd would do. set is the options for the shell.
func addHook(cmd *cobra.Command, set *[]string) {
	name := cmd.Flags().String("hook", "", "print what the start-up file of `bash|zsh|fish` needs to show the label")
	cli.CompleteFlag(cmd, "hook", cobra.FixedCompletions(hookShells, cobra.ShellCompDirectiveNoFileComp))
	run := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		switch {
		case !cmd.Flags().Changed("hook"):
			return run(cmd, args)
		case cmd.Flags().NFlag() > 1 || len(*set) > 0:
			return cli.Usagef("--hook begins no session, so it cannot go with other options")
		case *name == "label" && len(args) <= 1:
			return printLabel(cmd, strings.Join(args, ""))
		case !slices.Contains(hookShells, *name) && *name != "label":
			return cli.Usagef("no hook for the shell %s: choose bash, zsh or fish", cli.Quote(*name))
		case len(args) > 0:
			return cli.Usagef("--hook %s has no use for %s", *name, cli.Quote(args[len(args)-1]))
		}
		return printHook(cmd, *name)
	}
}

// printHook names labsh by its full path, since a search of PATH could raise the shell.
func printHook(cmd *cobra.Command, shell string) error {
	script, err := hooks.ReadFile("hooks/hook." + shell)
	if err != nil {
		return err
	}
	self, err := os.Executable()
	if err != nil {
		return fmt.Errorf("finding labsh's own path: %w", err)
	}
	_, err = fmt.Fprint(cmd.OutOrStdout(), strings.ReplaceAll(string(script), "@LABSH@", safetext.Shell(self)))
	return err
}

// printLabel is what a hook runs before each prompt. This process has the
// shell's label and its cause, and opens no file, so its output cannot raise the shell.
func printLabel(cmd *cobra.Command, last string) error {
	if !ix.InSession() {
		return nil
	}
	own, since, err := ix.Status()
	if err != nil {
		return err
	}
	names, err := ix.Names()
	if err != nil {
		return err
	}
	now := names.Format(own.Label)
	if last != "" && last != now {
		if since != "" {
			since = ", since " + since
		}
		cli.Warn(cmd.ErrOrStderr(), "labsh", errors.New(safetext.Line("this shell is now "+now+since)))
	}
	_, err = fmt.Fprintln(cmd.OutOrStdout(), now)
	return err
}

package main

import (
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"ixlab/internal/cli"
	"ixlab/internal/state"
	"ixlab/internal/tablefile/pattern"
	"ixlab/pkg/ix"
)

//go:embed init.paths
var usualPaths string

const dataFlows = `With flows = data, labels follow contents, and not the names, sizes and times of
files or the exit status of programs. That stops accidents, but not a program
that sets out to leak: run such a one with --flows all.
`

// addInit adds --init, which takes the place of all that cmd would do. set is the options for the shell.
func addInit(cmd *cobra.Command, set *[]string) {
	wanted := cmd.Flags().Bool("init", false, "set the state directory up for everyday work; overwrites nothing")
	run := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		switch {
		case !*wanted:
			return run(cmd, args)
		case cmd.Flags().NFlag() > 1 || len(*set) > 0 || len(args) > 0:
			return cli.Usagef("--init begins no session, so it takes no other options or arguments")
		case ix.InSession():
			return errors.New("--init works only outside a session")
		}
		return initialise(cmd)
	}
}

func initialise(cmd *cobra.Command) error {
	d, err := state.Open()
	if err != nil {
		return err
	}
	defer d.Close()
	out, flows := cmd.OutOrStdout(), d.Config().Flows
	for _, t := range [...]struct{ name, text string }{{"config", "flows = data\n"}, {"paths", pathsHere()}} {
		path := filepath.Join(d.Path(), t.name)
		switch err := d.CreateTable(t.name, t.text); {
		case errors.Is(err, fs.ErrExist) && t.name == "config" && flows != "data":
			fmt.Fprintf(out, "Kept %s as it is. For everyday work, put flows = data in it.\n", cli.Quote(path))
		case errors.Is(err, fs.ErrExist):
			fmt.Fprintf(out, "Kept %s as it is.\n", cli.Quote(path))
		case err != nil:
			return fmt.Errorf("%s: %w", cli.Quote(path), err)
		default:
			fmt.Fprintf(out, "Wrote %s:\n\n", cli.Quote(path))
			for line := range strings.Lines(t.text + "\n") {
				fmt.Fprintln(out, strings.TrimRight("    "+line, " \n"))
			}
		}
	}
	_, err = fmt.Fprint(out, dataFlows)
	return err
}

// pathsHere adds the user's cache directory, if that is not the usual one.
func pathsHere() string {
	cache := os.Getenv("XDG_CACHE_HOME")
	unwritable := func(r rune) bool { return r == '"' || !strconv.IsPrint(r) }
	if !filepath.IsAbs(cache) || filepath.Clean(cache) == filepath.Join(os.Getenv("HOME"), ".cache") || strings.ContainsFunc(cache, unwritable) {
		return usualPaths
	}
	return strings.Replace(usualPaths, "\n~/.cache ", "\n\""+pattern.Quote(filepath.Clean(cache))+"\" multilevel\n~/.cache ", 1)
}

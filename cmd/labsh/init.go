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
	update := cmd.Flags().Bool("update", false, "with --init, add to the paths table the multilevel places that it lacks")
	run := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		own := 1
		if cmd.Flags().Changed("update") {
			own++
		}
		switch {
		case *update && !*wanted:
			return cli.Usagef("--update goes with --init")
		case !*wanted:
			return run(cmd, args)
		case cmd.Flags().NFlag() > own || len(*set) > 0 || len(args) > 0:
			return cli.Usagef("--init begins no session, so it takes no other options or arguments")
		case ix.InSession():
			return errors.New("--init works only outside a session")
		}
		return initialise(cmd, *update)
	}
}

func initialise(cmd *cobra.Command, update bool) error {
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
		case errors.Is(err, fs.ErrExist) && t.name == "paths":
			if err := offerPlaces(out, path, t.text, update); err != nil {
				return err
			}
		case errors.Is(err, fs.ErrExist):
			fmt.Fprintf(out, "Kept %s as it is.\n", cli.Quote(path))
		case err != nil:
			return fmt.Errorf("%s: %w", cli.Quote(path), err)
		default:
			fmt.Fprintf(out, "Wrote %s:\n\n", cli.Quote(path))
			indent(out, t.text)
		}
	}
	_, err = fmt.Fprint(out, dataFlows)
	return err
}

// pathsHere repeats the lines for the usual cache and data directories, if the user has others.
func pathsHere() string {
	unwritable := func(r rune) bool { return r == '"' || !strconv.IsPrint(r) }
	var text strings.Builder
	for line := range strings.Lines(usualPaths) {
		for variable, usual := range map[string]string{"XDG_CACHE_HOME": ".cache", "XDG_DATA_HOME": ".local/share", "XDG_STATE_HOME": ".local/state"} {
			own := filepath.Clean(os.Getenv(variable))
			rest, below := strings.CutPrefix(patternOf(line), "~/"+usual)
			if below && strings.HasSuffix(line, " multilevel\n") && filepath.IsAbs(own) && own != filepath.Join(os.Getenv("HOME"), usual) && !strings.ContainsFunc(own, unwritable) {
				fmt.Fprintf(&text, "\"%s%s\" multilevel\n", pattern.Quote(own), rest)
			}
		}
		text.WriteString(line)
	}
	return text.String()
}

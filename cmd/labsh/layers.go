package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"text/tabwriter"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"ixlab/internal/cli"
	"ixlab/internal/home/layer"
	"ixlab/internal/state"
	"ixlab/internal/tablefile/links"
	"ixlab/pkg/ix"
)

// addLayers adds --layers and --remove-layer, which take the place of all that cmd would do. set is the options for the shell.
func addLayers(cmd *cobra.Command, set *[]string) {
	list := cmd.Flags().Bool("layers", false, "list what sessions have written in private homes, with sizes")
	remove := cmd.Flags().Bool("remove-layer", false, "remove the layer of this project, or of each project or layer that is named")
	run := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		switch {
		case !*list && !*remove:
			return run(cmd, args)
		case cmd.Flags().NFlag() > 1 || len(*set) > 0 || *list && len(args) > 0:
			return cli.Usagef("--layers and --remove-layer begin no session, so they take no other options, and --layers no arguments")
		case ix.InSession():
			return errors.New("--layers and --remove-layer work only outside a session")
		}
		dir, err := state.OpenToRead()
		if err != nil {
			return err
		}
		defer dir.Close()
		store := layer.In(dir.Path())
		layers, err := store.List()
		if err != nil {
			return err
		} else if *list {
			return listLayers(cmd, layers)
		}
		if len(args) == 0 {
			args = []string{"."}
		}
		for _, name := range args {
			err = errors.Join(err, removeLayer(store, layers, name))
		}
		return err
	}
}

func listLayers(cmd *cobra.Command, layers []layer.Listed) error {
	w := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, "LAYER\tSIZE\tUSED\tPROJECT")
	for _, l := range layers {
		used, project := l.Used.Format("2006-01-02 15:04"), cli.Quote(l.Project)
		if l.Running {
			used = "now"
		}
		if l.Project == "" {
			project = "(logins and histories, for every project)"
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\n", cli.Quote(l.Name()), humanize.Bytes(uint64(l.Size())), used, project)
	}
	return w.Flush()
}

// removeLayer takes a layer's name, or the directory of its project, which need not exist any more.
func removeLayer(store layer.Store, layers []layer.Listed, name string) error {
	whole, err := filepath.Abs(name)
	if err != nil {
		return err
	}
	own := store.Of(os.Geteuid(), links.Follow(whole).Target)
	i := slices.IndexFunc(layers, func(l layer.Listed) bool { return l.Name() == name || l.Path == own.Path })
	if i < 0 {
		return fmt.Errorf("%s has no layer; labsh --layers lists them", cli.Quote(whole))
	}
	if err = refuseIfPending(layers[i].Layer); err == nil {
		err = store.Remove(layers[i].Layer)
	}
	if err != nil {
		return fmt.Errorf("cannot remove the layer %s: %w", layers[i].Name(), err)
	}
	return nil
}

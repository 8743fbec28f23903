package main

import (
	"bufio"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"ixlab/internal/audit"
	"ixlab/internal/audit/client"
	"ixlab/internal/audit/record"
	"ixlab/internal/audit/show"
	"ixlab/internal/audit/why"
	"ixlab/internal/cli"
	"ixlab/pkg/ix"
	"ixlab/pkg/label"
)

// followInterval is how often print -f looks for more. It polls because in a
// session the repository can be reached only by asking the monitor.
const followInterval = 200 * time.Millisecond

func printCommand() *cobra.Command {
	var (
		r                              reading
		follow, asJSON, asTable, flows bool
		format                         string
	)
	cmd := &cobra.Command{
		Use: "print [-f] [--flows] [--json | --table | --format FORMAT] [filters]", Short: "Print records, oldest first", Args: cobra.NoArgs,
		Long:              "Print records, oldest first. A record must pass every filter; one given twice passes either value.",
		ValidArgsFunction: cobra.NoFileCompletions, DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if asJSON {
				format = "json"
			} else if asTable {
				format = "table"
			}
			r.flags.NoFlows = !flows && format != "raw" && format != "rfc5424" // those two hand the whole chain on
			return r.run(cmd, func(c *client.Client, names *label.Names) error {
				p, err := show.NewPrinter(cmd.OutOrStdout(), format, names)
				if err != nil {
					return cli.Usagef("--format: %w", err)
				}
				for {
					err := r.read(cmd, c, p.Print)
					if flushErr := p.Flush(); err == nil {
						err = flushErr
					}
					if err != nil || !follow {
						return err
					}
					time.Sleep(followInterval)
				}
			})
		},
	}
	cmd.Flags().BoolVarP(&follow, "follow", "f", false, "go on printing records as they are written")
	cmd.Flags().BoolVar(&flows, "flows", false, "also print the records of flows, which change no label")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object a line")
	cmd.Flags().BoolVar(&asTable, "table", false, "print a table")
	cmd.Flags().StringVar(&format, "format", "text", "print in `FORMAT`: text, table, json, kv, rfc5424 or raw")
	cmd.MarkFlagsMutuallyExclusive("json", "table", "format")
	complete(cmd, "format", show.Formats()...)
	r.add(cmd)
	return cmd
}

func graphCommand() *cobra.Command {
	var (
		r       reading
		derived bool
	)
	cmd := &cobra.Command{
		Use: "graph [[--derived] FILE | filters]", Short: "Draw how a file came by its label, where its data went, or every change of label, for Graphviz",
		Args: cobra.MaximumNArgs(1), DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, args []string) error {
			var given []string
			cmd.Flags().Visit(func(f *pflag.Flag) { given = append(given, f.Name) })
			given = slices.DeleteFunc(given, func(name string) bool { return name == "derived" })
			if derived && (len(args) == 0 || args[0] == "") {
				return cli.Usagef("--derived needs a file")
			}
			if len(args) == 1 && len(given) > 0 {
				return cli.Usagef("--%s applies to the whole log, and cannot go with a file", slices.Min(given))
			}
			return r.run(cmd, func(c *client.Client, names *label.Names) error {
				if derived {
					return drawDerived(cmd, c, args[0], names)
				}
				if len(args) == 1 {
					if err := why.Draw(cmd.OutOrStdout(), c, args[0], names); err != nil {
						return fmt.Errorf("%s: %w", cli.Quote(args[0]), err)
					}
					return nil
				}
				out := bufio.NewWriter(cmd.OutOrStdout())
				g := why.NewGraph(out, names)
				if err := r.read(cmd, c, func(e *record.Entry, _ []byte) error { return g.Add(e) }); err != nil {
					return err
				}
				if err := g.Close(); err != nil {
					return err
				}
				return out.Flush()
			})
		},
	}
	r.add(cmd)
	cmd.Flags().BoolVar(&derived, "derived", false, "draw where the data of FILE went")
	return cmd
}

func drawDerived(cmd *cobra.Command, c *client.Client, file string, names *label.Names) error {
	d, err := why.Derived(c, file, names, true)
	if err == nil {
		if err := d.Draw(cmd.OutOrStdout()); err != nil {
			return err
		}
		if caveat := d.Caveat(); caveat != "" {
			warn(cmd, caveat)
		}
		err = d.Err()
	}
	if err != nil {
		return fmt.Errorf("%s: %w", cli.Quote(file), err)
	}
	return nil
}

// reading is what print and graph share: a log, filters, and what went wrong on the way.
type reading struct {
	source client.Source
	flags  filterFlags
	filter *show.Filter

	lastFlaw string
	damaged  bool
}

func (r *reading) add(cmd *cobra.Command) {
	addSourceFlags(cmd, &r.source)
	r.flags.add(cmd)
}

func (r *reading) run(cmd *cobra.Command, fn func(*client.Client, *label.Names) error) (err error) {
	if r.filter, err = r.flags.parse(cmd); err != nil {
		return err
	}
	names, err := ix.Names()
	if err != nil {
		return err
	}
	if err := withClient(func(c *client.Client) error { return fn(c, names) }); err != nil {
		return err
	}
	if r.damaged {
		return cli.ErrFailed
	}
	return nil
}

// read gives fn the new records that pass the filter.
func (r *reading) read(cmd *cobra.Command, c *client.Client, fn func(*record.Entry, []byte) error) error {
	withheld := r.source.Withheld
	err := c.Read(&r.source, func(e *record.Entry, line []byte) error {
		if !r.filter.Match(e) {
			return nil
		}
		return fn(e, line)
	}, func(f audit.Flaw) {
		if f.Message != r.lastFlaw { // a torn line is met again at every poll
			warn(cmd, f.Message)
		}
		r.lastFlaw, r.damaged = f.Message, r.damaged || !f.Torn
	})
	if withheld == 0 && r.source.Withheld > 0 {
		warn(cmd, "records above this process's ceiling are left out")
	}
	return err
}

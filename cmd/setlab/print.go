package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"ixlab/internal/cli"
	"ixlab/internal/cli/listing"
	"ixlab/internal/cli/progress"
	"ixlab/internal/files/rulefile"
	"ixlab/internal/files/setlabel"
	"ixlab/pkg/ix"
	"ixlab/pkg/label"
)

// printer reports results: failures and -v on standard error, -n on standard output.
type printer struct {
	cmd     *cobra.Command
	ed      *setlabel.Editor
	verbose *listing.Printer // nil without -v
	bar     *progress.Bar

	failed, changed bool
}

func newPrinter(cmd *cobra.Command, ed *setlabel.Editor, verbose bool) *printer {
	p := &printer{cmd: cmd, ed: ed}
	if verbose {
		p.verbose = listing.NewPrinter(cmd.ErrOrStderr(), listing.Lines, ed.Names)
	}
	return p
}

func (p *printer) print(batch []setlabel.Target, results []setlabel.Result) error {
	var plan []byte
	for i := range results {
		r := &results[i]
		changed := r.Before != r.After || r.MovedTo != ""
		p.changed = p.changed || changed
		// Over a tree, only changes are news.
		if p.ed.Report && (changed || r.Err == nil && !p.ed.Bulk) {
			p.bar.Clear()
			name := cli.Quote(batch[i].Path())
			newName, where := name, ""
			if r.MovedTo != "" {
				newName = cli.Quote(r.MovedTo)
				where = ", at " + newName
			}
			if p.verbose != nil {
				page := p.verbose.NewPage(2)
				page.Line("old "+name, &r.Before)
				page.Line("new "+newName, &r.After)
				if err := p.verbose.Print(page); err != nil {
					p.failed = true // with nowhere to say so
				}
			}
			if p.ed.DryRun && changed {
				plan = fmt.Appendf(plan, "%s: %s -> %s%s\n", name, p.describe(&r.Before), p.describe(&r.After), where)
			} else if p.ed.DryRun {
				plan = fmt.Appendf(plan, "%s: stays %s\n", name, p.describe(&r.Before))
			}
		}
		if r.Err != nil {
			p.failed = true
			p.bar.Clear()
			cli.Warn(p.cmd.ErrOrStderr(), p.cmd.Name(), fmt.Errorf("%s: %w", cli.Quote(batch[i].Path()), r.Err))
		} else if r.Idle != 0 {
			p.bar.Clear()
			cli.Warn(p.cmd.ErrOrStderr(), p.cmd.Name(), fmt.Errorf(
				"%s: warning: no entry in the mounts table lets privileges=%s count here; see ixlab-state(5)",
				cli.Quote(batch[i].Path()), r.Idle.Letters()))
		}
	}
	if len(plan) > 0 {
		if _, err := p.cmd.OutOrStdout().Write(plan); err != nil {
			return err
		}
	}
	p.bar.Add(len(batch))
	return nil
}

// review reports the rules that had no effect.
func (p *printer) review(rules *rulefile.Set, dirs []string) {
	faults, warnings := rules.Review(dirs)
	for _, fault := range faults {
		cli.Warn(p.cmd.ErrOrStderr(), p.cmd.Name(), fault)
	}
	if !p.failed { // else their files may be among those that could not be reached
		cli.Warnings(p.cmd.ErrOrStderr(), p.cmd.Name(), warnings)
	}
	p.failed = p.failed || len(faults) > 0
}

// describe spells a label in words, such as "secret,pii frozen append".
func (p *printer) describe(info *ix.FileInfo) string {
	s := p.ed.Names.Format(info.Label)
	if info.Fix != label.Loose {
		s += " " + info.Fix.String()
	}
	if info.Caps != 0 {
		s += " capabilities=" + info.Caps.Letters()
	}
	if info.Lics != 0 {
		s += " licenses=" + info.Lics.Letters()
	}
	if modes := listing.Modes(info); modes != "" {
		s += " " + modes
	}
	return s
}

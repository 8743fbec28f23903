package main

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"os"
	"os/signal"
	"slices"

	"github.com/spf13/cobra"
	"golang.org/x/sys/unix"

	"ixlab/internal/cli"
	"ixlab/internal/cli/progress"
	"ixlab/internal/files/dump"
	"ixlab/internal/files/foreign"
	"ixlab/internal/files/rulefile"
	"ixlab/internal/files/setlabel"
	"ixlab/pkg/check"
	"ixlab/pkg/ix"
	"ixlab/pkg/label"
)

func run(cmd *cobra.Command, o options, f form, args []string) (err error) {
	recursive := o.recursive || f == byRules
	ed, err := setlabel.Open(setlabel.Options{
		Recursive: recursive,
		Move:      f == byMove,
		DryRun:    o.dryRun,
		Downgrade: o.downgrade || o.subtract,
		Reason:    o.reason,
		Bulk:      recursive || f == restore,
		Report:    o.verbose || o.dryRun,
	})
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, ed.Close()) }()
	cli.Warnings(cmd.ErrOrStderr(), cmd.Name(), ed.Warnings)

	var targets iter.Seq[setlabel.Target]
	var backup *dump.Reader
	var rules *rulefile.Set
	var unread error
	switch f {
	case restore:
		if backup, err = dump.Open(o.restore, ed.Names); err == nil {
			defer backup.Close()
			cli.Warnings(cmd.ErrOrStderr(), cmd.Name(), backup.Warnings)
			targets = ed.FromDump(backup, &unread)
		}
	case byRules:
		if rules, err = rulefile.Read(o.rules, ed.Names); err == nil {
			targets = ed.ByRules(args, rules)
		}
	default:
		var e setlabel.Edit
		if e, err = o.edit(cmd, ed, f, args); f == byLabel || f == byMove {
			args = args[1:]
		}
		targets = ed.Each(args, e)
	}
	if err != nil {
		return err
	}

	p := newPrinter(cmd, ed, o.verbose)
	if ed.Bulk {
		if p.bar = progress.New("labelling"); backup != nil {
			p.bar.SetTotal(backup.Len())
		} else {
			p.bar.Count(ed.Walker, args)
		}
		haltOnSignal(ed)
	}
	fell := ix.InSession() // where it has not read the old labels
	err = ed.Run(targets, func(batch []setlabel.Target, results []setlabel.Result) error {
		fell = fell || slices.ContainsFunc(results, func(r setlabel.Result) bool { return check.Lowers(r.Before.Label, r.After.Label) })
		return p.print(batch, results)
	})
	p.bar.Close()
	if o.reason != "" && !fell && !p.failed && err == nil {
		cli.Warn(cmd.ErrOrStderr(), cmd.Name(), errors.New("no label fell, so the reason is not recorded"))
	}
	if rules != nil && err == nil {
		p.review(rules, args)
	}
	if err = cmp.Or(err, unread); err == nil && (p.failed || p.changed && o.dryRun && f == byRules) {
		return cli.ErrFailed
	}
	return err
}

// edit returns the one edit that a form makes to all its files.
func (o options) edit(cmd *cobra.Command, ed *setlabel.Editor, f form, args []string) (e setlabel.Edit, err error) {
	switch f {
	case byMode:
		return o.modeEdit()
	case imports:
		system := foreign.SELinux()
		if o.system == "smack" {
			system, err = foreign.Smack(o.cipso)
		}
		return setlabel.Edit{Op: ed.Merge(), From: system.Label}, err
	}
	e, err = o.labelEdit(ed.Names, args[0], args[1:])
	if err == nil && o.privileges && (e.Label.Label != label.Bottom || e.Label.Fix != label.Loose) {
		cli.Warn(cmd.ErrOrStderr(), cmd.Name(), errors.New("-p sets privileges only; the rest of the label is ignored"))
	}
	return e, err
}

// haltOnSignal lets the batch under way finish before a signal ends the
// process. A second signal ends it at once.
func haltOnSignal(ed *setlabel.Editor) {
	caught := make(chan os.Signal, 1)
	for _, s := range []os.Signal{unix.SIGINT, unix.SIGTERM, unix.SIGHUP} {
		if !signal.Ignored(s) {
			signal.Notify(caught, s)
		}
	}
	go func() {
		s := (<-caught).(unix.Signal)
		signal.Stop(caught)
		ed.Halt()
		fmt.Fprintln(os.Stderr, "\nsetlab: interrupted; run the same command again to finish")
		_ = unix.Kill(os.Getpid(), s) // it cannot fail for one's own process
	}()
}

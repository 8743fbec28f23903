package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dustin/go-humanize/english"
	"github.com/spf13/cobra"

	"ixlab/internal/cli"
	"ixlab/internal/cli/safetext"
	"ixlab/internal/draft"
	"ixlab/internal/draft/tree"
	"ixlab/internal/git/guard"
	"ixlab/internal/home/layer"
	"ixlab/internal/session"
	"ixlab/internal/state"
	"ixlab/internal/tablefile/links"
	"ixlab/pkg/ix"
)

// addDraft adds --draft, and the three flags that deal with what is pending in the place of all that cmd would do.
func addDraft(cmd *cobra.Command, o *session.Options) {
	f := cmd.Flags()
	f.BoolVar(&o.Draft, "draft", false, "leave the project untouched until --apply; implies a private home")
	diff := f.Bool("diff", false, "show what sessions have left pending in this project")
	apply := f.Bool("apply", false, "accept the draft, or what is pending at each path that is named")
	discard := f.Bool("discard", false, "drop the draft and all that is pending")
	run := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		switch {
		case !*diff && !*apply && !*discard:
			return run(cmd, args)
		case f.NFlag() > 1 || len(o.Shell.Set) > 0 || !*apply && len(args) > 0:
			return cli.Usagef("--diff, --apply and --discard begin no session, so they take no other options, and only --apply takes paths")
		case ix.InSession():
			return errors.New("--diff, --apply and --discard work only outside a session")
		}
		works, err := findWork()
		if err != nil {
			return err
		}
		for _, l := range works {
			w, err := draft.Open(l)
			if err != nil {
				return err
			}
			defer w.Close()
			waiting, err := w.List()
			if waiting.Empty() && err == nil {
				continue
			}
			say(cmd, workNearby(l.Project)...)
			switch {
			case *diff:
				return fail(cmd, errors.Join(err, w.Diff(cmd.OutOrStdout(), waiting)))
			case *apply:
				return applyWork(cmd, w, l.Project, args)
			}
			return discardWork(cmd, w)
		}
		if nearby := workNearby(""); nearby != nil {
			if say(cmd, nearby...); *diff {
				return nil
			}
			return cli.Exit(1)
		}
		if len(args) > 0 {
			return errors.New("nothing is pending in this project")
		}
		say(cmd, "nothing is pending in this project")
		return nil
	}
}

// recoverWork is all that the heir of a killed session does. Nobody reads what it might say, and the next labsh tries again.
func recoverWork() (status int) {
	works, err := findWork()
	if err != nil || len(works) == 0 || ix.InSession() {
		return 1
	}
	w, err := draft.Open(works[0])
	if err != nil {
		return 1
	}
	defer w.Close()
	if w.Recover() != nil {
		return 1
	}
	return 0
}

// fail gives each of the failures in err, which may be nil, a line of its own.
func fail(cmd *cobra.Command, err error) error {
	if err == nil {
		return nil
	}
	say(cmd, strings.Split(err.Error(), "\n")...)
	return cli.Exit(1)
}

func say(cmd *cobra.Command, lines ...string) {
	for _, line := range lines {
		cli.Warn(cmd.ErrOrStderr(), "labsh", errors.New(line))
	}
}

// findWork returns the layers of the working directory and of the projects above it, nearest first.
func findWork() (layers []layer.Layer, err error) {
	stateDir, err := state.OpenToRead()
	if err != nil {
		return nil, err
	}
	defer stateDir.Close()
	here, err := os.Getwd()
	if err != nil {
		return nil, fmt.Errorf("cannot find the working directory: %w", err)
	}
	for dir := links.Follow(here).Target; dir != "/"; dir = filepath.Dir(dir) {
		if l := layer.In(stateDir.Path()).Of(os.Geteuid(), dir); draft.Exists(l) {
			layers = append(layers, l)
		}
	}
	return layers, nil
}

// workNearby returns a hint for each project that has pending work, and lies below the working
// directory or in its git work tree. It leaves out the project at the path except.
func workNearby(except string) (lines []string) {
	stateDir, err := state.OpenToRead()
	if err != nil {
		return nil // findWork has reported it
	}
	defer stateDir.Close()
	top, _ := os.Getwd() // likewise
	top = links.Follow(top).Target
	if at, err := guard.Discover(top); err == nil {
		top = at.Tree
	}
	store := layer.In(stateDir.Path())
	layers, _ := store.List() // those that can be read will do for a hint
	for _, l := range layers {
		if l.Project != except && tree.Within(l.Project, top) && l.Layer == store.Of(os.Geteuid(), l.Project) && hasWaiting(l.Layer) {
			lines = append(lines, fmt.Sprintf("a session that began in %s has left work pending; run this command there", cli.Quote(l.Project)))
		}
	}
	slices.Sort(lines)
	return lines
}

func hasWaiting(l layer.Layer) bool {
	if !draft.HasRecords(l) {
		return false
	}
	w, err := draft.Open(l)
	if err != nil {
		return !errors.Is(err, os.ErrNotExist)
	}
	defer w.Close()
	waiting, err := w.List()
	return err != nil || !waiting.Empty()
}

func applyWork(cmd *cobra.Command, w *draft.Work, project string, paths []string) error {
	here, err := os.Getwd()
	if err != nil {
		return err
	}
	var names []string
	for _, given := range paths {
		// No link in the project is followed, since a pending path may lead through one.
		whole := filepath.Join(links.Follow(here).Target, given)
		if filepath.IsAbs(given) {
			if whole = filepath.Clean(given); !tree.Within(whole, project) {
				whole = filepath.Join(links.Follow(filepath.Dir(whole)).Target, filepath.Base(whole))
			}
		}
		name, err := filepath.Rel(project, whole)
		if given == "" || err != nil || !filepath.IsLocal(name) {
			return cli.Usagef("%s is not in the project, %s", cli.Quote(given), cli.Quote(project))
		}
		names = append(names, name)
	}
	out, err := w.Apply(names)
	var report string
	for _, c := range out.Applied {
		if !c.IsDirectory() {
			report += fmt.Sprintf("%s: %s\n", c.Verb(), cli.Quote(c.Name))
		}
	}
	for _, note := range out.Notes {
		report += safetext.Line(note) + "\n"
	}
	_, unsaid := fmt.Fprint(cmd.OutOrStdout(), report)
	if err == nil {
		say(cmd, out.Left.Summary(true)...)
	}
	if err == nil && len(out.Applied)+len(out.Notes) == 0 && !out.Left.Empty() {
		return errors.New("nothing was applied")
	}
	return fail(cmd, errors.Join(err, unsaid))
}

func discardWork(cmd *cobra.Command, w *draft.Work) error {
	dropped, err := w.Discard()
	if err != nil {
		return err
	}
	report := "dropped " + english.Plural(len(slices.DeleteFunc(dropped.Changes, draft.Change.IsDirectory)), "change", "")
	if len(dropped.Branches) > 0 {
		report += ", and the commits on " + english.Plural(len(dropped.Branches), "branch", "")
	}
	_, err = fmt.Fprintln(cmd.OutOrStdout(), report)
	return err
}

// refuseIfPending keeps a layer from being removed with work that the user has not seen.
func refuseIfPending(l layer.Layer) error {
	if l.Project == "" || !draft.Exists(l) {
		return nil
	}
	w, err := draft.Open(l)
	if errors.Is(err, os.ErrNotExist) {
		if !draft.HasRecords(l) {
			return nil
		}
		return fmt.Errorf("it has pending work for a project that is gone; make the directory %s, and run labsh --apply or labsh --discard there", cli.Quote(l.Project))
	} else if err != nil {
		return err
	}
	defer w.Close()
	if waiting, err := w.List(); err != nil || waiting.Empty() {
		return err
	}
	return fmt.Errorf("it has pending work; in %s run labsh --diff, and then --apply or --discard", cli.Quote(l.Project))
}

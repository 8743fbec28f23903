package main

import (
	"slices"
	"strings"

	"github.com/spf13/pflag"
	"golang.org/x/sys/unix"

	"ixlab/internal/cli"
	"ixlab/internal/files/policy"
	"ixlab/internal/files/setlabel"
	"ixlab/pkg/ix"
	"ixlab/pkg/label"
)

// form is one line of the synopsis, named by the flag that selects it.
type form string

const (
	byLabel form = ""
	byMove  form = "move"
	byRules form = "rules"
	restore form = "restore"
	unpacks form = "unpack"
	imports form = "import"
	byMode  form = "mode"
)

// form returns the form that the flags select, if the rest of the line fits it.
func (o options) form(flags *pflag.FlagSet, args []string) (form, error) {
	chosen, choice := byLabel, ""
	for _, name := range []string{"add", "subtract", "privileges", "move", "rules", "restore", "unpack", "import", "mode"} {
		flag := flags.Lookup(name)
		if !flag.Changed {
			continue
		}
		spelt := "-" + flag.Shorthand
		if flag.Shorthand == "" {
			chosen, spelt = form(name), "--"+name
		}
		if choice != "" {
			return chosen, cli.Usagef("choose one of %s and %s", choice, spelt)
		}
		if choice = spelt; flag.Value.String() == "" {
			return chosen, cli.Usagef("%s needs a value", choice)
		}
	}
	switch {
	case chosen == imports && o.system != "selinux" && o.system != "smack":
		return chosen, cli.Usagef("--import takes selinux or smack, not %s", cli.Quote(o.system))
	case flags.Changed("reason") && (!o.downgrade && !o.subtract || chosen == byMode):
		return chosen, cli.Usagef("--reason says why a label falls, so it goes with --downgrade or -s")
	case flags.Changed("reason") && strings.TrimSpace(o.reason) == "":
		return chosen, cli.Usagef("--reason needs some text")
	case len(o.reason) > policy.MaxReason:
		return chosen, cli.Usagef("a reason may have %d bytes, and this has %d", policy.MaxReason, len(o.reason))
	case flags.Changed("cipso") && o.system != "smack":
		return chosen, cli.Usagef("--cipso goes with --import smack")
	case o.recursive && (chosen == restore || chosen == byMode || chosen == byMove):
		return chosen, cli.Usagef("-R does not go with %s", choice)
	case chosen == unpacks && (o.recursive || o.dryRun || o.downgrade):
		return chosen, cli.Usagef("--unpack goes with no flag but -v")
	case chosen == unpacks && len(args) > 0:
		return chosen, cli.Usagef("--unpack takes one directory, and reads the pack from standard input")
	case chosen == unpacks:
	case chosen == restore && len(args) > 0:
		return chosen, cli.Usagef("--restore takes its files from the dump, not from the command line")
	case chosen == restore:
	case chosen == byLabel && len(args) == 0:
		return chosen, cli.Usagef("no label given")
	case chosen == byLabel && o.recursive && len(args) == 1:
		return chosen, cli.Usagef("-R needs a label and then a file or directory")
	case chosen == byMove && len(args) < 2:
		return chosen, cli.Usagef("--move needs a label and then a file")
	case len(args) == 0:
		return chosen, cli.Usagef("%s needs a file or directory", choice)
	}
	return chosen, nil
}

// labelEdit returns the edit of the v10 form.
func (o options) labelEdit(names *label.Names, spelling string, files []string) (e setlabel.Edit, err error) {
	if e.Label, err = names.Parse(spelling); err != nil {
		isLabel := func(arg string) bool { _, err := names.Parse(arg); return err == nil }
		if slices.ContainsFunc(files, isLabel) && unix.Access(spelling, unix.F_OK) == nil {
			return e, cli.Usagef("the label comes first, and %s is a file: %w", cli.Quote(spelling), err)
		}
		return e, cli.Usagef("%w", err)
	}
	switch {
	case o.move:
		if _, err := names.ParseLattice(spelling); err != nil {
			return e, cli.Usagef("%w", err)
		}
	case o.add:
		e.Op = setlabel.Add
	case o.subtract:
		e.Op = setlabel.Subtract
	case o.privileges:
		e.Op = setlabel.Privileges
	}
	if l := e.Label.Label; !l.IsLattice() && (o.subtract || o.add && l != label.No) {
		return e, cli.Usagef("%s has no bits to add or subtract", names.Format(l))
	}
	return e, nil
}

func (o options) modeEdit() (setlabel.Edit, error) {
	var m ix.Mode
	for _, word := range o.modes {
		name, off := strings.CutPrefix(word, "-")
		if !off {
			name = strings.TrimPrefix(word, "+")
		}
		switch strings.ToLower(name) {
		case "append":
			m.Append = new(!off)
		case "blind":
			m.Blind = new(!off)
		case "transmute":
			m.Transmute = new(!off)
		default:
			return setlabel.Edit{}, cli.Usagef("--mode takes +append, -append, +blind or -blind, or +transmute or -transmute, not %s", cli.Quote(word))
		}
	}
	if m == (ix.Mode{}) {
		return setlabel.Edit{}, cli.Usagef("--mode needs a value")
	}
	return setlabel.Edit{Op: setlabel.Modes, Mode: m}, nil
}

// takeDashedLabel removes a label that begins with a dash, such as "- n" or a
// line that getlab printed, so that it is not read as flags. Most mistyped
// flags are v10 text too (-f is f000), so a label must be unmistakable: it has
// a blank, or dashes where no flag has them, or is privileges after -p.
func takeDashedLabel(flags *pflag.FlagSet, args []string) (rest, dashed []string) {
	privileges := false
	for i, arg := range args {
		if arg == "-" || arg == "--" || !strings.HasPrefix(arg, "-") {
			break
		}
		if long, ok := strings.CutPrefix(arg, "--"); ok {
			if flag := flags.Lookup(long); flag != nil && flag.NoOptDefVal == "" {
				break // the next argument is its value, and such forms take no label
			}
		}
		if !strings.ContainsFunc(arg[1:], func(r rune) bool { return r > 127 || flags.ShorthandLookup(string(r)) == nil }) {
			privileges = privileges || strings.Contains(arg, "p")
			continue
		}
		_, notV10 := label.ParseV10(arg)
		_, notPriv := label.ParsePriv(arg)
		if notV10 == nil && (strings.ContainsAny(arg, " \t") || strings.Count(arg, "-") > 2 || privileges && notPriv == nil) {
			return slices.Delete(slices.Clone(args), i, i+1), []string{arg}
		}
		privileges = privileges || arg == "--privileges"
	}
	return args, nil
}

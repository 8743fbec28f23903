// Command labsh runs a shell, or any program, in a session where labels follow data.
//
// The runtime is kept from reading cgroup files, which costs time at every
// start and would leave descriptors open in the shell.
//
//go:debug containermaxprocs=0
//go:debug updatemaxprocs=0
package main

import (
	"os"
	"strings"

	"github.com/spf13/cobra"

	"ixlab/internal/broker"
	"ixlab/internal/cli"
	"ixlab/internal/home/namespace"
	"ixlab/internal/session"
	"ixlab/internal/shell"
	"ixlab/pkg/ix"
)

func main() {
	if status, ok := siteLogin(); ok {
		os.Exit(status)
	}
	if status, ok := shell.Resume(); ok {
		os.Exit(status)
	}
	if status, ok := broker.Main(); ok {
		os.Exit(status)
	}
	if namespace.AsHeir() {
		os.Exit(recoverWork())
	}
	if status, is := session.Serve(); is {
		os.Exit(status)
	}
	var o session.Options
	cmd := command(&o)
	var args []string
	args, o.Shell.Set = translate(cmd.Flags(), os.Args[1:])
	os.Exit(cli.Run(cmd, args, os.Stdout, os.Stderr))
}

type shellOption struct{ name, letter, usage string }

// shellOptions are the one-letter options of sh that have a long name too.
var shellOptions = []shellOption{
	{"allexport", "a", "export every variable that is set, as sh -a"},
	{"errexit", "e", "exit when a command fails, as sh -e"},
	{"nounset", "u", "treat an unset variable as an error, as sh -u"},
	{"verbose", "v", "show each line as it is read, as sh -v"},
	{"xtrace", "x", "show each command, as sh -x"},
	{"noglob", "f", "do not expand file name patterns, as sh -f"},
	{"noexec", "n", "only check the syntax, as sh -n"},
}

func command(o *session.Options) *cobra.Command {
	cmd := &cobra.Command{
		Use:                   "labsh [options] [-c COMMANDS | SCRIPT [arg ...] | --exec PROGRAM [arg ...]]",
		Short:                 "Run a shell, or any program, in a session where labels follow data",
		Example:               "  labsh -c 'sort payroll.csv | gzip > out.gz'\n  labsh -C internal --exec python3 agent.py",
		DisableFlagsInUseLine: true,
		Args:                  cobra.ArbitraryArgs,
	}
	f := cmd.Flags()
	f.SetInterspersed(false)
	f.SortFlags = false
	commands := f.StringP("command", "c", "", "run `COMMANDS`")
	program := f.Bool("exec", false, "run a program instead of the shell")
	texts := []struct {
		into                **string
		name, letter, usage string
	}{
		{&o.Label, "label", "l", "start at `LABEL` (default public)"},
		{&o.Ceiling, "ceiling", "C", "read nothing above `LABEL` (default: the user's clearance)"},
		{&o.Output, "output", "", "inherited terminals, pipes and sockets accept up to `LABEL` (default: the ceiling)"},
		{&o.Flows, "flows", "", "follow `all|data` flows (default: all, or as in config)"},
		{&o.License, "license", "", "hold the licenses `LETTERS`, from guxnlp"},
		{&o.User, "user", "", "for root: run the session as `USER`"},
	}
	for _, t := range texts {
		f.FuncP(t.name, t.letter, t.usage, func(s string) error { *t.into = &s; return nil })
	}
	addNetwork(cmd, &o.Network)
	addSecrets(cmd, o)
	addProfile(cmd, o)
	f.BoolVar(&o.Frozen, "frozen", false, "the shell's own label cannot float")
	f.BoolVar(&o.Permissive, "permissive", false, "let refusals through, still raise labels, and log")
	f.BoolVarP(&o.Shell.Interactive, "interactive", "i", false, "be interactive, as sh -i")
	f.BoolVarP(&o.Shell.Stdin, "stdin", "s", false, "read commands from standard input, as sh -s")
	f.BoolVar(&o.Shell.Login, "login", false, "be a login shell; so does -l with no label, as in -lc")
	for _, option := range shellOptions {
		f.BoolP(option.name, option.letter, false, option.usage)
	}
	f.FuncP("option", "o", "turn on the option `NAME` of set; +o NAME, +e and the like turn one off", func(name string) error {
		o.Shell.Set = append(o.Shell.Set, "-o", name)
		return nil
	})
	addCompletions(cmd)

	cmd.RunE = func(_ *cobra.Command, args []string) error {
		for _, option := range shellOptions {
			if on, _ := f.GetBool(option.name); on { // it is defined above
				o.Shell.Set = append(o.Shell.Set, "-"+option.letter)
			}
		}
		if f.Changed("command") {
			o.Shell.Command = commands
		}
		if err := takeOperands(o, *program, args); err != nil {
			return err
		}
		o.Shell.Login = o.Shell.Login || strings.HasPrefix(os.Args[0], "-")
		status, err := session.Run(*o)
		if err != nil {
			cli.Warn(cmd.ErrOrStderr(), "labsh", err)
		}
		return cli.Exit(status)
	}
	addSessions(cmd, o)
	addHook(cmd, &o.Shell.Set)
	addInit(cmd, &o.Shell.Set)
	addLayers(cmd, &o.Shell.Set)
	addCheckSite(cmd, &o.Shell.Set)
	addDraft(cmd, o)
	return cmd
}

func takeOperands(o *session.Options, program bool, args []string) error {
	sh := &o.Shell
	switch o.Operands = args; {
	case program && len(args) == 0:
		return cli.Usagef("--exec needs a program")
	case program && (sh.Command != nil || sh.Interactive || sh.Stdin || sh.Login || sh.Set != nil):
		return cli.Usagef("--exec runs no shell, so it cannot go with -c or the shell's options")
	case program:
		o.Program = args
	case len(args) == 0:
	case sh.Command != nil:
		sh.Name, sh.Args = args[0], args[1:]
	case sh.Stdin:
		sh.Args = args
	default:
		sh.Script, sh.Args = args[0], args[1:]
	}
	return nil
}

func addCompletions(cmd *cobra.Command) {
	labels := cli.CompleteLabel(func() []string {
		names, _ := ix.Names() // without the site's own, the built-in ones
		return names.Words()
	})
	for _, flag := range []string{"label", "ceiling", "output"} {
		cli.CompleteFlag(cmd, flag, labels)
	}
	cli.CompleteFlag(cmd, "flows", cobra.FixedCompletions([]string{"all", "data"}, cobra.ShellCompDirectiveNoFileComp))
}

package shell

import (
	"fmt"
	"slices"
	"strings"
)

// option is a set of the options of set and shopt.
type option uint32

const (
	optExport option = 1 << iota
	optErrExit
	optErrTrace
	optIgnoreEOF
	optMonitor
	optNoClobber
	optNoExec
	optNoGlob
	optNoUnset
	optPipeFail
	optVerbose
	optTrace
	optDotGlob
	optInheritErrExit
	optNullGlob
	optCommand
	optInteractive
	optStdin
)

type namedOption struct {
	name   string
	letter byte
	bit    option // zero if it changes nothing here
}

var setOptions = []namedOption{
	{"allexport", 'a', optExport}, {"emacs", 0, 0}, {"errexit", 'e', optErrExit}, {"errtrace", 'E', optErrTrace},
	{"hashall", 'h', 0}, {"ignoreeof", 0, optIgnoreEOF}, {"monitor", 'm', optMonitor}, {"noclobber", 'C', optNoClobber},
	{"noexec", 'n', optNoExec}, {"noglob", 'f', optNoGlob}, {"nolog", 0, 0}, {"nounset", 'u', optNoUnset},
	{"pipefail", 0, optPipeFail}, {"verbose", 'v', optVerbose}, {"xtrace", 'x', optTrace},
}

var shoptOptions = []namedOption{
	{"dotglob", 0, optDotGlob}, {"expand_aliases", 0, 0}, {"extglob", 0, 0},
	{"inherit_errexit", 0, optInheritErrExit}, {"nullglob", 0, optNullGlob},
}

// letters is $-.
func (o option) letters() string {
	var s []byte
	for _, named := range append(slices.Clip(setOptions), namedOption{"", 'i', optInteractive}, namedOption{"", 'c', optCommand}, namedOption{"", 's', optStdin}) {
		if o&named.bit != 0 && named.letter != 0 {
			s = append(s, named.letter)
		}
	}
	return string(s)
}

func findOption(table []namedOption, name string) (option, bool) {
	for _, o := range table {
		if o.name == name || o.letter != 0 && name == "-"+string(o.letter) {
			return o.bit, true
		}
	}
	return 0, false
}

func (sh *shell) switchOption(bit option, on bool) {
	if sh.Opts &^= bit; on {
		sh.Opts |= bit
	}
	if bit == optMonitor && !on {
		sh.releaseTerminal()
	} else if bit == optMonitor && sh.terminal == nil {
		_ = sh.claimTerminal() // without one, jobs still get process groups
	}
}

func (sh *shell) set(args []string) int {
	if len(args) == 0 {
		return sh.listVariables()
	}
	for len(args) > 0 && args[0] != "" && (args[0][0] == '-' || args[0][0] == '+') {
		arg := args[0]
		if args = args[1:]; arg == "--" {
			sh.Params = args
			return 0
		}
		if arg == "-" {
			sh.Opts &^= optTrace | optVerbose
			break
		}
		for _, letter := range arg[1:] {
			name := "-" + string(letter)
			if letter == 'o' && len(args) == 0 {
				return sh.listOptions(arg[0] == '+')
			} else if letter == 'o' {
				name, args = args[0], args[1:]
			}
			bit, ok := findOption(setOptions, name)
			if !ok {
				// The script counts on the option, so it must not go on without.
				sh.warn("set: the option %s %s", name, useBash)
				sh.quit(2)
			}
			sh.switchOption(bit, arg[0] == '-')
		}
	}
	if len(args) > 0 {
		sh.Params = args
	}
	return 0
}

func (sh *shell) listOptions(asCommands bool) int {
	var out strings.Builder
	for _, o := range setOptions {
		state, sign := "off", '+'
		if sh.Opts&o.bit != 0 {
			state, sign = "on", '-'
		}
		switch {
		case o.bit == 0:
		case asCommands:
			fmt.Fprintf(&out, "set %co %s\n", sign, o.name)
		default:
			fmt.Fprintf(&out, "%-15s\t%s\n", o.name, state)
		}
	}
	return sh.print(out.String())
}

func (sh *shell) shopt(args []string) (status int) {
	opts, args, ok := sh.options("shopt", args, "suq")
	if !ok {
		return 2
	}
	if len(args) == 0 {
		return sh.misuse("shopt: usage: shopt [-s | -u | -q] NAME ...")
	}
	for _, name := range args {
		bit, ok := findOption(shoptOptions, name)
		switch {
		case !ok || bit == 0 && opts.has('u'):
			status = sh.warn("shopt: changing %s %s", name, useBash)
		case opts.has('s') || opts.has('u'):
			sh.switchOption(bit, opts.has('s'))
		default:
			state := "on"
			if sh.Opts&bit != bit {
				state, status = "off", 1
			}
			if !opts.has('q') {
				status |= sh.print(fmt.Sprintf("%-15s\t%s\n", name, state))
			}
		}
	}
	return status
}

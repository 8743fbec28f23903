package main

import (
	"strings"

	"github.com/spf13/pflag"
)

// setLetters are the options of set that sh or bash takes on its command line.
// The builtin says which of them it lacks.
const setLetters = "abefkmnptuvxBEHOPT"

// commandLine rewrites what sh's command line has and pflag's lacks: options
// that begin with +, a - that ends them, a -c whose commands are the first operand,
// and -l for login.
type commandLine struct {
	rest  []string // still to be read
	flags []string // for pflag
	set   []string // for the set builtin, in order

	wantsCommands, hasCommands bool
}

// translate returns the arguments for pflag, and those for the set builtin.
func translate(known *pflag.FlagSet, args []string) (forFlags, forSet []string) {
	c := commandLine{rest: args}
	for len(c.rest) > 0 {
		arg := c.rest[0]
		switch {
		case arg == "-" && c.hasCommands: // $0
			return c.finish()
		case arg == "--" || arg == "-":
			if c.next(); c.wantsCommands {
				c.takeCommands()
			}
			c.flags = append(c.flags, "--")
			return c.finish()
		case strings.HasPrefix(arg, "--"):
			c.flags = append(c.flags, c.next())
			// --completion is not defined until the command runs.
			if flag := known.Lookup(arg[2:]); flag != nil && flag.NoOptDefVal == "" || arg == "--completion" {
				c.takeValue("")
			}
		case strings.HasPrefix(arg, "-"), len(arg) > 1 && arg[0] == '+' && !c.hasCommands:
			c.cluster(c.next())
		case c.wantsCommands:
			c.takeCommands() // labsh's own options may follow
		default:
			return c.finish()
		}
	}
	return c.finish()
}

func (c *commandLine) finish() (forFlags, forSet []string) {
	if c.wantsCommands {
		return []string{"-c"}, nil // pflag says what is missing
	}
	return append(c.flags, c.rest...), c.set
}

func (c *commandLine) next() (arg string) {
	arg, c.rest = c.rest[0], c.rest[1:]
	return arg
}

// takeValue passes on the value of the last flag: attached, or else the next argument.
func (c *commandLine) takeValue(attached string) {
	if attached != "" {
		c.flags[len(c.flags)-1] += attached
	} else if len(c.rest) > 0 {
		c.flags = append(c.flags, c.next())
	}
}

func (c *commandLine) takeCommands() {
	if len(c.rest) > 0 {
		c.flags = append(c.flags, "-c", c.next())
		c.wantsCommands, c.hasCommands = false, true
	}
}

// cluster reads one argument of one-letter options, such as -euo or +x.
func (c *commandLine) cluster(arg string) {
	sign := arg[:1]
	for i := 1; i < len(arg); i++ {
		letter, after := arg[i:i+1], arg[i+1:]
		switch {
		case letter == "o" && len(c.rest) > 0:
			c.set = append(c.set, sign+letter, c.next())
		case letter == "o":
			c.flags = append(c.flags, "-o") // pflag says what is missing
			return
		case sign+letter == "+i":
			c.flags = append(c.flags, "--interactive=false")
		case sign+letter == "+c":
			c.wantsCommands = true
		case sign == "+" || strings.Contains(setLetters, letter):
			c.set = append(c.set, sign+letter)
		case letter == "c" && strings.Trim(after, setLetters+"ilos") == "":
			c.wantsCommands = true
		case letter == "l" && c.meansLogin(arg[1:i], after):
			c.flags = append(c.flags, "--login")
		case strings.Contains("his", letter):
			c.flags = append(c.flags, "-"+letter)
		case strings.Contains("clC", letter):
			c.flags = append(c.flags, "-"+letter)
			c.takeValue(after)
			return
		default:
			c.flags = append(c.flags, "-"+arg[i:]) // pflag says that it is unknown
			return
		}
	}
}

// meansLogin tells sh's -l from the one that takes a label, by the letters around
// it. To mistake a label for options would start the session too low, so only
// the clusters that callers of a login shell use count: -lfinance is a label.
func (c *commandLine) meansLogin(before, after string) bool {
	switch {
	case after != "":
		return strings.Trim(after, "ceiux") == "" && strings.ContainsAny(after, "ci") &&
			(len(after) <= 2 || strings.IndexByte(after, 'c') == len(after)-1) && after != "cc"
	case len(c.rest) == 0 || strings.Contains(before, "c"):
		return true
	}
	// v10 text may begin with dashes too, as getlab prints it.
	next := c.rest[0]
	return len(next) > 1 && (next[0] == '-' || next[0] == '+') && !strings.HasPrefix(next, "---") && !strings.ContainsAny(next, " \t")
}

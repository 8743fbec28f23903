package shell

import (
	"errors"
	"io"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/shell/lineedit"
	"ixlab/internal/shell/parse"
	"ixlab/pkg/label"
)

// console is the state of an interactive shell.
type console struct {
	editor lineedit.Editor
	typed  string // lines that were pasted or recalled together, still to be parsed
	names  *label.Names
	label  label.Label // at the last prompt
	known  bool        // whether the monitor said what that was
	// historyFile is empty if lines are not to be saved; it takes none from above historyLabel.
	historyFile  string
	historyLabel label.Label
	commands     int
	warnedAt     int // the command at which exit was refused for stopped jobs
}

func (sh *shell) becomeInteractive() {
	sh.user = &console{warnedAt: -2}
	sh.Opts |= optInteractive
	for _, prompt := range [][2]string{{"PS1", `\w\$ `}, {"PS2", "> "}} {
		if sh.Vars[prompt[0]] == nil {
			sh.Vars[prompt[0]] = &variable{Value: prompt[1], Set: true}
		}
	}
	sh.disposeSignals()
	if err := sh.claimTerminal(); err == nil {
		sh.Opts |= optMonitor
	} else if sh.isTerminal(2) {
		sh.warn("no job control: %v", err)
	}
	sh.user.names, _ = labelNames() // without them, the built-in names still serve
	sh.noticeLabel()
}

// converse reads and runs the user's commands until the input ends.
func (sh *shell) converse() {
	u := sh.user
	status := sh.Status
	sh.survive(sh.loadHistory, true)
	sh.Status = status
	reader := parse.NewReader(sh.nextLine, 0)
	for ended := false; !ended; u.commands++ {
		if !sh.survive(func() { ended = !sh.exchangeOne(reader) }, true) {
			u.typed = ""
		}
	}
}

// exchangeOne handles one command, and reports whether to go on.
func (sh *shell) exchangeOne(reader *parse.Reader) bool {
	cmd, err := reader.Next(sh.Aliases)
	if sh.Opts&optVerbose != 0 {
		sh.tell(cmd.Text)
	}
	sh.record(cmd.Text)
	switch _, isSyntax := errors.AsType[*parse.SyntaxError](err); {
	case errors.Is(err, io.EOF):
		if sh.Opts&optIgnoreEOF != 0 && sh.isTerminal(0) {
			sh.tell("Use exit to leave the shell.\n")
			return true
		}
		return !sh.mayLeave()
	case errors.Is(err, lineedit.ErrInterrupted):
		sh.Status = 128 + int(unix.SIGINT)
		if action := sh.Traps[unix.SIGINT]; action != "" {
			sh.runTrap(action)
		}
	case err != nil:
		sh.reportInput(err)
		sh.user.typed = ""
		return isSyntax
	default:
		sh.LineBase = cmd.Base
		sh.list(cmd.Stmts, false)
	}
	return true
}

// nextLine prompts for a line, with editing if the terminal allows.
func (sh *shell) nextLine(continued bool) (string, error) {
	u := sh.user
	if u.typed == "" {
		if !continued {
			sh.obeySignals()
			sh.announceJobs()
			sh.noticeLabel()
		}
		line, err := sh.ask(sh.prompt(continued))
		if err != nil {
			return "", err
		}
		u.typed = line
	}
	line, rest, _ := strings.Cut(u.typed, "\n")
	u.typed = rest
	return line + "\n", nil
}

func (sh *shell) ask(prompt string) (string, error) {
	if sh.isTerminal(0) && sh.isTerminal(2) && sh.get("TERM") != "dumb" {
		in, out := sh.table[0], sh.table[2]
		in.refs++ // a trap may close them
		out.refs++
		defer sh.release(in, out)
		e := &sh.user.editor
		e.In, e.Out, e.Complete = in.real, out.real, sh.complete
		e.Wait = func() { _ = sh.awaitInput(in.real, noDeadline) } // fails only at a deadline
		if line, err := e.ReadLine(prompt); !errors.Is(err, lineedit.ErrUnavailable) {
			return line + "\n", err
		}
	}
	sh.tell(lineedit.Plain(prompt))
	return sh.standardInput(false)
}

// mayLeave refuses, once, to abandon stopped jobs.
func (sh *shell) mayLeave() bool {
	u := sh.user
	if u == nil {
		return true
	}
	sh.reapAll()
	stopped := slices.ContainsFunc(sh.Jobs, func(j *job) bool { return !j.running() && !j.done() })
	if stopped && u.warnedAt < u.commands-1 {
		u.warnedAt = u.commands
		sh.warn("there are stopped jobs; exit again to end them")
		return false
	}
	if stopped {
		sh.hangUp()
	}
	return true
}

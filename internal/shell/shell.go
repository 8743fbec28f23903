// Package shell is labsh's command interpreter: POSIX sh with the common parts
// of bash.
//
// The monitor labels whole processes, so whatever sh would do in a child is
// done here in a child. A plain program is forked and executed by package proc.
// Anything else runs in a subshell: this program executed afresh, which takes up
// the shell's state in Resume. The shell also makes no call that sh would not,
// such as a stat of a file that it opens, since that could raise its label.
package shell

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/shell/proc"
)

// Options says what the shell is to run. With neither Command nor Script it reads standard input.
type Options struct {
	Command *string
	Script  string
	Name    string   // $0; by default the script, or labsh
	Args    []string // $1 and on

	Interactive, Login, Stdin bool
	Set                       []string // arguments for the set builtin, such as "-e"
}

// inherited is the state that a subshell receives.
type inherited struct {
	Vars    map[string]*variable
	Funcs   map[string]*function
	Aliases map[string]string
	Params  []string
	Name    string
	Dir     string // the logical working directory
	Opts    option

	Limits      []proc.Limit // for programs
	FirstLimits []proc.Limit // what the shell began with, where it has changed its own

	Status, PID, LastJob int
	Statuses             []int // of the last pipeline
	LastArg              string
	OptOffset            int   // getopts' place in its argument
	Epoch                int64 // when $SECONDS was 0

	Source         string // the file being run, for messages
	LineBase, Line int
	Calls, Dots    int      // functions and dot scripts under way
	Callers        []string // their names, outermost first, for $FUNCNAME
	Subshells      int
	Tested         int // above zero where -e does not apply

	Traps  map[unix.Signal]string
	Locked proc.Signals // ignored on entry, and so for good
	Jobs   []*job
	Fixity fixity

	History []string // only in a subshell, so that history can head a pipeline
}

type shell struct {
	inherited
	table    map[int]*descriptor
	private  map[int]bool // real descriptors that the shell opened
	peek     []int        // the pipe through which readRecord looks ahead
	frames   []frame
	children map[int]*process
	unlisted []*job // out of the table, but wait may still ask for them

	flow        flow
	aborting    *abort // on its way up the stack
	levels      int    // of loops still to leave
	loops       int
	statements  int
	nesting     int
	depth       int   // of statements
	substStatus int   // of the command's last substitution
	substFDs    []int // of process substitutions in use
	random      *rand.Rand

	// While speculating, the shell expands a command that belongs to a child, to
	// see whether it can do so without effect on itself; see speculate.
	speculating bool
	captured    *strings.Builder

	parentTraps map[unix.Signal]string // for trap to list, until a subshell sets its own
	fatal       proc.Signals           // caught, but with no trap
	inTrap      bool
	trapStatus  int
	clock       int // orders jobs by their last use
	terminal    *terminal
	user        *console // nil unless interactive
	login       bool
}

// The values with which the shell unwinds its own stack.
type (
	// abort abandons the current top-level command.
	abort struct {
		status      int
		interrupted bool
	}
	exiting      struct{ status int }
	needsProcess struct{}
)

func newShell() *shell {
	return &shell{
		table:    map[int]*descriptor{0: {real: 0, refs: 1}, 1: {real: 1, refs: 1}, 2: {real: 2, refs: 1}},
		private:  map[int]bool{},
		children: map[int]*process{},
	}
}

// Run runs the shell and returns its exit status. It may instead replace the
// process with the last command. It takes over the process's signals.
func Run(o Options) int { return run(o, 0) }

func run(o Options, ignored proc.Signals) int {
	sh := newShell()
	sh.inherited = inherited{
		Funcs: map[string]*function{}, Aliases: map[string]string{}, Traps: map[unix.Signal]string{},
		Params: o.Args, Name: "labsh", PID: unix.Getpid(), Epoch: time.Now().Unix(), Locked: proc.TakeOver() | ignored,
	}
	sh.disposeSignals()
	if o.Name != "" {
		sh.Name = o.Name
	} else if o.Script != "" {
		sh.Name = o.Script
	}
	sh.login = o.Login
	sh.importEnvironment(os.Environ())
	return sh.main(func() { sh.begin(o) })
}

func (sh *shell) begin(o Options) {
	stdin := o.Command == nil && o.Script == ""
	if o.Interactive || stdin && sh.isTerminal(0) && sh.isTerminal(2) {
		sh.becomeInteractive()
	}
	if len(o.Set) > 0 && sh.set(o.Set) != 0 {
		sh.exit(2)
	}
	sh.readProfiles()
	switch {
	case o.Command != nil:
		sh.Opts |= optCommand
		sh.runText(*o.Command, 0, true)
	case o.Script != "":
		sh.runScript(o.Script)
	case sh.user != nil:
		sh.Opts |= optStdin
		sh.converse()
	default:
		sh.Opts |= optStdin
		sh.runLines(sh.standardInput, 0, nil)
	}
}

// main runs body, then the EXIT trap, and returns the exit status.
func (sh *shell) main(body func()) (status int) {
	defer func() {
		switch r := recover().(type) {
		case exiting:
			status = r.status
		default:
			panic(r)
		}
	}()
	sh.survive(body, true)
	sh.exit(sh.Status)
	return
}

// survive runs body and reports whether it ended without an abort. An interrupt
// goes on up unless this is the outermost level.
func (sh *shell) survive(body func(), outermost bool) (ok bool) {
	depth := sh.depth
	defer func() {
		// To recover and panic again at each level would take time quadratic in the depth.
		if a := sh.aborting; a != nil && (outermost || !a.interrupted) {
			if r := recover(); r != a {
				panic(r)
			}
			sh.Status, sh.flow, sh.depth, sh.aborting = a.status, flowOn, depth, nil
		}
	}()
	body()
	return true
}

func (sh *shell) abandon(a abort) {
	sh.aborting = &a
	panic(sh.aborting)
}

func (sh *shell) exit(status int) {
	sh.Status = status
	sh.finish()
	panic(exiting{status & 0xff})
}

// finish does what is due however the shell ends.
func (sh *shell) finish() {
	if action := sh.Traps[trapExit]; action != "" {
		delete(sh.Traps, trapExit)
		sh.flow, sh.Tested, sh.nesting, sh.depth = flowOn, 0, 0, 0
		sh.survive(func() { sh.runTrap(action) }, true)
	}
	sh.releaseTerminal()
}

func (sh *shell) prefix() string {
	if sh.Source == "" {
		return "labsh: "
	}
	return "labsh: " + safetext.Quote(sh.Source) + ": line " + strconv.Itoa(sh.Line) + ": "
}

// warn prints a message and returns 1, the usual status after one.
func (sh *shell) warn(format string, a ...any) int {
	sh.needProcess()
	sh.tell(sh.prefix() + safetext.Line(fmt.Sprintf(format, a...)) + "\n")
	return 1
}

// misuse is warn for a builtin that was called wrongly.
func (sh *shell) misuse(format string, a ...any) int { return 1 + sh.warn(format, a...) }

// tell writes to standard error, where a failure has nowhere to be reported.
func (sh *shell) tell(s string) { _ = sh.write(2, s) }

// fail prints a message and abandons the command.
func (sh *shell) fail(format string, a ...any) {
	sh.warn(format, a...)
	if sh.Opts&optErrExit != 0 && sh.user == nil {
		sh.exit(1)
	}
	sh.abandon(abort{status: 1})
}

// quit abandons the command, and ends a shell that is not interactive.
func (sh *shell) quit(status int) {
	if sh.user == nil {
		sh.exit(status)
	}
	sh.abandon(abort{status: status})
}

const useBash = "is not supported; for all of bash, use labsh --exec bash"

// unsupported stops at syntax that labsh lacks: to go on would be to do something else.
func (sh *shell) unsupported(what string) {
	sh.warn("%s %s", what, useBash)
	sh.quit(2)
}

// uninterrupted repeats a system call that a signal cut short.
func uninterrupted[T any](sh *shell, call func() (T, error)) (T, error) {
	for {
		v, err := call()
		if !errors.Is(err, unix.EINTR) {
			return v, err
		}
		sh.obeyFatalSignals()
	}
}

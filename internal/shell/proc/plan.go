package proc

import (
	"runtime"
	"strings"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel/bare"
)

// Self names this program, even if its file has been replaced.
const Self = "/proc/self/exe"

// Op is what a Step does to its descriptor.
type Op uint8

// The operations.
const (
	Give   Op = iota // make it a copy of the parent's descriptor From
	Dup              // make it a copy of From, as the earlier steps left that
	Open             // open Path with Flags
	Create           // as Open, but refuse a regular file that exists
	Close
)

// Step sets up one descriptor of the new program.
type Step struct {
	Op    Op
	FD    int
	From  int
	Path  string
	Flags int
}

// Limit is a resource limit for the new program.
type Limit struct {
	Resource int
	unix.Rlimit
}

// Plan is all that a process does between fork and exec. A step or an exec
// that fails is reported by that process, on its own standard error, and ends
// it with sh's status. Nothing it learns comes back to raise the shell.
type Plan struct {
	// Paths are tried in order. With none, the process writes Output and exits with Status.
	Paths     []string
	Args, Env []string
	Output    string
	Status    int
	// Searched says that Paths came from $PATH.
	Searched bool
	// ScriptArgs, followed by the path and Args[1:], are given to Self if the kernel cannot run the file.
	ScriptArgs []string
	// Mark is passed to execve as a fourth argument, which only the monitor sees.
	Mark uintptr
	// Prefix begins an error message.
	Prefix string
	// Quote makes a name safe to print.
	Quote func(string) string

	Steps []Step
	// Private lists the parent's close-on-exec descriptors. A process that may
	// block closes them first, lest it hold a pipe open.
	Private []int
	// CloseFrom, unless zero, closes that descriptor and all above it.
	CloseFrom int

	// Borrow allows vfork, at half the cost of fork. Until its exec the child then
	// shares the shell's memory, and with that its label, so the search of Paths
	// may raise the shell. It is not used if the child opens a file or may stop.
	Borrow bool

	Ignored Signals
	Limits  []Limit
	// SetGroup puts the process in Group, or in a new one if that is zero.
	// Foreground then gives that group Terminal.
	SetGroup, Foreground bool
	Group, Terminal      int
}

// Start carries out the plan in a new process.
func (p *Plan) Start() (pid int, err error) {
	c := p.compile()
	pid = c.fork()
	runtime.KeepAlive(c)
	if pid < 0 {
		return 0, unix.Errno(-pid)
	}
	if p.SetGroup {
		// The child does this too; whichever is second may fail.
		_ = unix.Setpgid(pid, p.Group)
	}
	return pid, nil
}

// Exec carries out the plan in this process, and does not return.
func (p *Plan) Exec() {
	p.Private = nil
	p.compile().replace()
}

func (p *Plan) compile() *child {
	bare.RestoreFileLimit()
	c := &child{
		Plan: *p, errors: errorTexts(), mask: startMask, all: ^Signals(0),
		toIgnore: p.Ignored &^ ignored, toDefault: (ignored | caught) &^ p.Ignored,
		args: cStrings(p.Args), env: cStrings(p.Env), paths: cStrings(p.Paths),
	}
	mayBlock := len(p.Paths) == 0
	needed, replaced := map[int]bool{}, map[int]bool{}
	for _, s := range p.Steps {
		step := childStep{Step: s}
		switch s.Op {
		case Give:
			needed[s.From] = true
			step.rescue = replaced[s.From]
		case Open, Create:
			mayBlock = true
			step.path, step.name = cString(s.Path), p.Quote(s.Path)
		}
		if s.Op != Give || s.From != s.FD || step.rescue {
			replaced[s.FD] = true
		}
		c.spare = max(c.spare, s.FD+1)
		c.steps = append(c.steps, step)
	}
	if c.Borrow = p.Borrow && !mayBlock && !p.SetGroup; c.Borrow {
		c.toDefault |= SignalsOf(unix.SIGURG, unix.SIGSEGV) &^ p.Ignored // the runtime's handlers must not run in the child
	}
	for _, fd := range p.Private {
		if mayBlock && !needed[fd] {
			c.shed = append(c.shed, fd)
		}
	}
	if len(p.Paths) > 0 {
		c.name = p.Quote(p.Args[0])
	}
	if len(p.ScriptArgs) > 0 {
		c.self = cString(Self)
		c.script = append(cStrings(p.ScriptArgs), c.args[1:]...)
	}
	return c
}

func cString(s string) *byte { return unsafe.StringData(s + "\x00") }

// cStrings returns a list that ends with nil.
func cStrings(list []string) []*byte {
	block := unsafe.StringData(strings.Join(list, "\x00") + "\x00")
	out := make([]*byte, len(list)+1)
	offset := 0
	for i, s := range list {
		out[i] = (*byte)(unsafe.Add(unsafe.Pointer(block), offset))
		offset += len(s) + 1
	}
	return out
}

type errorTable [unix.EHWPOISON + 1]string

var (
	errorsOnce sync.Once
	errorsText errorTable
)

func errorTexts() *errorTable {
	errorsOnce.Do(func() {
		for n := range errorsText {
			errorsText[n] = unix.Errno(n).Error()
		}
	})
	return &errorsText
}

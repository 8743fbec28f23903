// Package execve judges an exec.
//
// The monitor cannot exec for a caller, so each exec is judged twice. Vet runs before
// the call, to refuse cleanly whatever can be. Finish runs at the ptrace stop that follows
// the call, on what the kernel really loaded, when the only way to refuse is to kill.
// Finish also decides whether the process drops to bottom. Package flow changes the label.
package execve

import (
	"bytes"
	"cmp"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/confine"
	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/family"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/monitor/store"
	"ixlab/internal/monitor/tracee"
	"ixlab/internal/state"
	"ixlab/pkg/check"
)

// Rooms are the parts of the monitor that an exec concerns.
type Rooms struct {
	Hold     *hold.Event
	Tracer   *tracee.Tracer
	World    *object.World
	Reporter *explain.Reporter
	Labels   *store.Labels
	Family   *family.Tree
	Paths    *resolve.Resolver
	Rules    *confine.Keeper
}

// A First says how the session's first program is to start.
type First struct {
	Script string         // a file with no #! line that the program is to run, or ""
	Mask   kernel.Signals // the signals that are blocked
	Frozen bool
}

// A Loader judges the execs of one session.
type Loader struct {
	rooms    Rooms
	first    First
	baseline rule.Baseline
}

// New returns the loader of a session.
func New(r Rooms, first First) *Loader { return &Loader{rooms: r, first: first} }

// A Caller is the call that is being judged.
type Caller interface {
	resolve.Caller
	// Find returns the file that execveat's arguments name, and its inode with a current label.
	Find(at int, name string, flags int) (*state.File, *object.Object, error)
}

// A Judge judges one exec.
type Judge struct {
	*Loader
	act    *flow.Act
	caller Caller
}

// For returns the judge of a call, or of the stop that follows it.
func (ld *Loader) For(a *flow.Act, c Caller) Judge { return Judge{ld, a, c} }

// Vet checks the file that execveat's arguments name, and the interpreters that it needs.
// It raises nobody: the result lists what will raise the new program.
func (j Judge) Vet(at int, name string, flags int) (*object.Loading, error) {
	l := &object.Loading{Name: recordedName(at, name)}
	if !j.act.P.Began && j.first.Script != "" {
		if err := j.vetProgram(l, unix.AT_FDCWD, j.first.Script, 0); err != nil {
			return nil, err
		}
	}
	err := j.vetProgram(l, at, name, flags)
	if err == nil {
		return l, nil
	}
	// The failure tells the caller what is not in a directory.
	for _, o := range l.Sources {
		if o.Kind == object.KindDirectory && !explain.IsRefused(err) && !hold.Again(err) {
			err = cmp.Or(j.act.Visit(o), err)
		}
	}
	return nil, err
}

// UsesDescriptor reports whether the kernel begins at the descriptor at to find name.
func UsesDescriptor(at int, name string) bool {
	return at != unix.AT_FDCWD && !strings.HasPrefix(name, "/")
}

// recordedName returns the name that the kernel will record for the new program.
func recordedName(at int, name string) string {
	switch {
	case !UsesDescriptor(at, name):
		return name
	case name == "":
		return "/dev/fd/" + strconv.Itoa(at)
	}
	return "/dev/fd/" + strconv.Itoa(at) + "/" + name
}

// mostInterpreters is how deep the kernel lets scripts nest.
const mostInterpreters = 5

func (j Judge) vetProgram(l *object.Loading, at int, name string, flags int) error {
	j.act.Deferred = l
	defer func() { j.act.Deferred = nil }()
	rules := j.rooms.Rules.For(j.act)
	f, inode, err := j.caller.Find(at, name, flags)
	for range mostInterpreters + 1 {
		switch {
		case err != nil:
			return err
		case f.Type() == unix.S_IFLNK:
			return unix.ELOOP
		case f.Type() != unix.S_IFREG:
			return unix.EACCES
		}
		switch err = j.rooms.Tracer.AccessFile(j.act.T.Creds, f, unix.X_OK); {
		case hold.Again(err):
		case err != nil:
			return unix.EACCES
		case name == "": // a descriptor names the file
			err = rules.UseOpen(f.FD, check.ReadOnly, "run")
		default:
			err = rules.Use(f, check.ReadOnly, "run")
		}
		if err == nil {
			err = j.act.Loads(l, inode, "run")
		}
		if err == nil {
			name, err = j.Interpreter(f, inode)
		}
		if err != nil || name == "" {
			return err
		}
		trusted := inode.Disk != nil && (inode.Caps|inode.Lics)&inode.Disk.Info.Mask != 0
		l.Script = l.Script || !trusted
		f, inode, err = j.caller.Find(unix.AT_FDCWD, name, 0)
	}
	return unix.ELOOP
}

// Interpreter returns the program that a script's first line names, or "" if f is no script.
func (j Judge) Interpreter(f *state.File, inode *object.Object) (string, error) {
	ownFDs := j.rooms.Hold.OwnFDs
	found := j.rooms.Hold.Send(hold.Errand{Kind: hold.ReadHead}, f, func(own *state.File) hold.Outcome {
		fd, err := unix.Openat(ownFDs, strconv.Itoa(own.FD), unix.O_RDONLY|unix.O_CLOEXEC, 0)
		if err != nil {
			return hold.Outcome{Err: err}
		}
		defer unix.Close(fd)
		var head [256]byte
		n, err := unix.Pread(fd, head[:], 0)
		return hold.Outcome{Text: interpreterIn(head[:max(n, 0)]), Err: err}
	})
	if found.Err == unix.EACCES {
		return "", j.act.Forbid(rule.Unreadable, inode)
	}
	return found.Text, found.Err
}

func interpreterIn(head []byte) string {
	line, script := bytes.CutPrefix(head, []byte("#!"))
	if !script {
		return ""
	}
	line = bytes.TrimLeft(line, " \t")
	if end := bytes.IndexAny(line, " \t\n\x00"); end >= 0 {
		line = line[:end]
	}
	return string(line)
}

// Begin notes that the kernel is about to load what Vet has allowed. It recalls
// the calls on the caller's files in /proc, which were judged for the old program.
func (j Judge) Begin(l *object.Loading) {
	p := j.act.P
	j.rooms.World.RecallTrapped(j.act.T, func(t *object.Thread) bool {
		f := &t.Flight
		return f.ReadsProc() != nil && f.ReadsProc().Process == p ||
			f.Writes != nil && f.Writes.Proc != nil && f.Writes.Proc.Process == p
	})
	if len(p.Threads) > 1 { // the caller may get another ID
		j.rooms.Tracer.Untie()
	}
	p.Loading, j.act.T.Flight.Execs = l, true
}

package rule

import (
	"path"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/pkg/label"
)

// A Baseline is how the session's first process began.
type Baseline struct {
	Status *kernel.Status
	Limits string
}

// Kept is all that a process brings to a new program.
type Kept struct {
	Process        *object.Process
	Args, Env      int    // how many
	Given, Program string // the path that exec was given, and the file's own

	FirstArg string
	Locked   map[int]bool // by open descriptor: it has a lock
	Status   *kernel.Status
	Children string // as /proc lists them
	Limits   string
}

// Plain is the part of bare that needs only the first group of fields.
func (k *Kept) Plain() bool {
	p := k.Process
	return p.Label != label.Bottom && p.Began && !p.Tuned && k.Args <= 1 && k.Env == 0 && k.Given == k.Program
}

// Bare reports whether nothing that the process chose above bottom reaches the new program.
func (k *Kept) Bare(first Baseline) bool {
	for fd, locked := range k.Locked {
		if e := k.Process.Files[fd]; fd > 3 || locked || e == nil || !clean(e) {
			return false
		}
	}
	return k.Plain() && (k.FirstArg == "" || k.FirstArg == k.Given || k.FirstArg == path.Base(k.Given)) &&
		!signalsCarryData(k.Status, first.Status) && k.Limits == first.Limits &&
		k.Children == "" // it could wait for a child, and learn that child's status
}

// clean reports whether a program at bottom may be left with e. Which of many
// files is open is data, so one placed above bottom must offer no such choice.
func clean(e *object.Entry) bool {
	switch {
	case e.PlacedHigh && !e.Unchosen && e.In.Label != label.Yes:
		return false
	case e.In.Shared: // it is read without a call
		return e.In.Label == label.Bottom
	}
	return true
}

// signalsCarryData reports whether a program that starts with the signals of s
// could learn anything from them, in a session that started with those of first.
func signalsCarryData(s, first *kernel.Status) bool {
	// Shells and interpreters ignore these as a matter of course.
	const usual = 1<<(unix.SIGHUP-1) | 1<<(unix.SIGINT-1) | 1<<(unix.SIGQUIT-1) | 1<<(unix.SIGPIPE-1) | 1<<(unix.SIGXFSZ-1)
	// Unless blocked, these are discarded before its first instruction.
	const unseen = 1<<(unix.SIGURG-1) | 1<<(unix.SIGCHLD-1) | 1<<(unix.SIGWINCH-1)
	return s.Pending&^(unseen&^s.Blocked)|s.Blocked&^first.Blocked|s.Ignored&^(first.Ignored|usual) != 0
}

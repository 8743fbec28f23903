package monitor

// Drop-on-exec. A process drops only if all that it keeps is known to be clean:
// as the session began, or chosen at bottom, or under a label of its own.

import (
	"path"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/pkg/label"
)

// bare reports whether nothing that the process chose above bottom reaches the new program.
func (c *call) bare(image *kernel.Image, name string, program *object) bool {
	p := c.p
	if p.Label == label.Bottom || !p.began || p.tuned || image.Args > 1 || image.Env > 0 || name != program.name {
		return false
	}
	if arg, err := image.FirstArg(); err != nil || arg != "" && arg != name && arg != path.Base(name) {
		return false
	}
	fds, err := kernel.Descriptors(p.pid)
	if err != nil {
		return false
	}
	for _, fd := range fds {
		info, err := kernel.ReadFile(kernel.ProcPath(p.pid, "fdinfo/"+itoa(fd)))
		if e := p.files[fd]; fd > 3 || e == nil || !e.clean() || err != nil || strings.Contains(info, "\nlock:") {
			return false
		}
	}
	if s, err := kernel.ReadStatus(p.pid); err != nil || signalsCarryData(s, c.m.firstStatus) {
		return false
	}
	// It could wait for a child and learn that child's status.
	children, err := kernel.ReadFile(kernel.ProcPath(p.pid, "task/"+itoa(p.pid)+"/children"))
	if err != nil || children != "" {
		return false
	}
	now, err := resourceLimits(p.pid)
	return err == nil && now == c.m.limits
}

// clean reports whether a program at bottom may be left with e. Which of many
// files is open is data, so one placed above bottom must offer no such choice.
func (e *entry) clean() bool {
	switch {
	case e.placedHigh && !e.unchosen && e.in.Label != label.Yes:
		return false
	case e.in.shared: // it is read without a call
		return e.in.Label == label.Bottom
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

// Package explain has the words of refusals and hints, and writes them to standard error.
package explain

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/pkg/label"
)

// Reporter writes the monitor's messages. They quote names that programs chose,
// so each is a write to standard error at the label of those programs.
type Reporter struct {
	LabelsChosen bool // a process above bottom has made up a label
	Permitted    int  // refusals let through by --permissive

	terms     object.Terms
	names     *label.Names
	startedIn string // labsh's working directory
	stderr    *object.Object
	out       outlet
	messages  []message
	unseen    map[*object.Process][]message // written while it had the screen, and to be repeated when it ends
	said      map[string]bool
	flushing  bool
	vague     int // fallbacks written

	told       map[*object.Process]map[string]bool // the keys of what each has had on its own standard error
	unreviewed []message                           // what the user has not been shown
}

// New returns one that is silent until it has been given standard error.
func New(t object.Terms, names *label.Names) *Reporter {
	startedIn, _ := unix.Getwd() // without it, messages give whole paths
	return &Reporter{
		terms: t, names: names, startedIn: startedIn,
		said: map[string]bool{}, unseen: map[*object.Process][]message{}, told: map[*object.Process]map[string]bool{},
	}
}

// Pending reports whether a message waits to be written.
func (rep *Reporter) Pending() bool { return len(rep.messages) > 0 }

// RepeatUnseen runs when p has ended.
func (rep *Reporter) RepeatUnseen(p *object.Process) {
	for _, msg := range rep.unseen[p] {
		rep.Say(nil, msg.label, msg.text, msg.fallback)
	}
	delete(rep.unseen, p)
	delete(rep.told, p)
}

type message struct {
	label    label.Label
	text     string
	about    *object.Process // if any
	fallback string          // holds nothing that is above bottom
	repeats  bool            // another process has had the same
	routed   bool            // it has been found to belong on labsh's standard error
}

// The bounds on a session's messages; the audit log has the rest. That one is
// written at all tells a little, so there are few about what is above --output.
const (
	mostSaid  = 1000
	mostVague = 10
)

const unshowable = "a process was refused something, but is above what may be shown here; see `syslog print`"

// OpenMessages names the session's first standard error, if it has one.
func (rep *Reporter) OpenMessages(stderr *object.Entry) {
	if stderr == nil || !stderr.Writable {
		return
	}
	rep.stderr = stderr.Out
	if stderr.Out.Disk != nil {
		own := *stderr.Out
		own.Disk = new(*own.Disk)
		own.Disk.FD = unix.Stderr // and it stays so, since it is not lent
		rep.stderr = &own
	}
}

// Say queues text, which is data at l, or else fallback, which is none.
func (rep *Reporter) Say(about *object.Process, l label.Label, text, fallback string) {
	rep.messages = append(rep.messages, message{about: about, label: l, text: text, fallback: fallback})
}

// SayOnce reports a refusal of p's, unless one with the same key has been.
func (rep *Reporter) SayOnce(p *object.Process, key, text string) {
	rep.sayOnceAt(p, p.Label, key, text, unshowable)
}

func (rep *Reporter) sayOnceAt(p *object.Process, l label.Label, key, text, fallback string) {
	if rep.flushing || rep.terms.ForTools && p != nil && !rep.isNewTo(p, key) {
		return
	}
	repeats := rep.said[key] || len(rep.said) > mostSaid
	if rep.terms.ForTools && p != nil && (repeats || len(rep.said) == mostSaid) {
		rep.messages = append(rep.messages, message{about: p, label: l, text: text, repeats: true})
		return
	} else if repeats {
		return
	}
	rep.said[key] = true
	if len(rep.said) > mostSaid {
		l, text = label.Bottom, "further refusals are reported only by `syslog print`"
	}
	rep.Say(p, l, text, fallback)
}

// Summarise queues the last words of the session with that ID.
func (rep *Reporter) Summarise(session string) {
	rep.review(session)
	if rep.terms.Permissive {
		summary := fmt.Sprintf("permissive session: %d would have been refused; `syslog print --outcome permitted` lists them", rep.Permitted)
		if rep.Permitted == 0 {
			summary = "permissive session: nothing would have been refused for its label"
		}
		rep.Say(nil, label.Bottom, summary, summary)
	}
}

// Flush writes the messages that wait, as far as labels allow.
func (rep *Reporter) Flush(c Courier) {
	rep.flushing = true
	defer func() { rep.flushing = false }()
	for len(rep.messages) > 0 {
		next := rep.messages[0]
		var err error
		forLabsh := !rep.terms.ForTools || next.about == nil || next.routed
		if !forLabsh {
			forLabsh, err = rep.tell(c, next)
			rep.messages[0].routed = forLabsh
		}
		if forLabsh = forLabsh && rep.stderr != nil; forLabsh {
			err = c.ClearToSay(rep.stderr, next.label)
		}
		switch {
		case errors.Is(err, hold.ErrBusy):
			return
		case errors.Is(err, hold.ErrAgain):
			continue
		case !forLabsh:
		case err == nil || rep.terms.Permissive:
			rep.out.write(next.text)
			rep.keepIfUnseen(next)
		case !rep.said[next.fallback] && rep.vague < mostVague:
			rep.said[next.fallback] = true
			rep.vague++
			rep.out.write(next.fallback)
		}
		rep.messages = rep.messages[1:]
	}
	rep.messages = nil
}

// keepIfUnseen has a message repeated if a full-screen program will paint over it.
func (rep *Reporter) keepIfUnseen(msg message) {
	const most = 5
	if p := msg.about; rep.stderr.Exit != nil && rep.stderr.Kind == object.KindTerminal && p != nil && !p.Gone && len(rep.unseen[p]) < most {
		if modes, err := unix.IoctlGetTermios(unix.Stderr, unix.TCGETS); err == nil && modes.Lflag&unix.ICANON == 0 {
			rep.unseen[p] = append(rep.unseen[p], msg)
		}
	}
}

// Warn writes a message that holds nothing of the session's.
func (rep *Reporter) Warn(text string) { rep.out.write(text) }

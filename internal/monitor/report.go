package monitor

import (
	"errors"
	"fmt"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/cli/safetext"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// reporter writes the monitor's messages. They quote names that programs chose,
// so each is a write to standard error at the label of those programs.
type reporter struct {
	stderr       *object
	messages     []message
	said         map[string]bool
	flushing     bool
	vague        int  // fallbacks written
	labelsChosen bool // a process above bottom has made up a label
	permitted    int  // refusals let through by --permissive
}

type message struct {
	label    label.Label
	text     string
	about    *process // if any
	fallback string   // holds nothing that is above bottom
}

// The bounds on a session's messages; the audit log has the rest. That one is
// written at all tells a little, so there are few about what is above --output.
const (
	mostSaid  = 1000
	mostVague = 10
)

const unshowable = "a process was refused something, but is above what may be shown here; see `syslog print`"

func (m *monitor) openMessages(stderr *entry) error {
	m.said = map[string]bool{}
	if stderr == nil || !stderr.writable {
		return nil
	}
	if m.stderr = stderr.out; stderr.out.disk != nil {
		own := *stderr.out
		own.disk = new(*own.disk)
		own.disk.FD = unix.Stderr // and it stays so, since it is not lent
		m.stderr = &own
	}
	return nil
}

func (m *monitor) say(about *process, l label.Label, text, fallback string) {
	m.messages = append(m.messages, message{about: about, label: l, text: text, fallback: fallback})
}

// sayOnce reports a refusal of p's, unless one with the same key has been.
func (m *monitor) sayOnce(p *process, key, text string) {
	m.sayOnceAt(p, p.Label, key, text, unshowable)
}

func (m *monitor) sayOnceAt(p *process, l label.Label, key, text, fallback string) {
	if m.flushing || m.said[key] || len(m.said) > mostSaid {
		return
	}
	if m.said[key] = true; len(m.said) > mostSaid {
		l, text = label.Bottom, "further refusals are reported only by `syslog print`"
	}
	m.say(p, l, text, fallback)
}

func (m *monitor) announceDirectory(r rise, at label.Label) {
	names, name := m.dir.Names(), m.display(r.object)
	hint := "; `setlab --downgrade " + safetext.Shell(names.Format(r.object.Label)) + " " + safetext.ShellPath(m.relative(r.object.name)) + "`, outside the session, undoes that"
	if !m.DataOnly {
		hint += ", and with --flows data directories do not rise"
	}
	m.say(r.fromProcess, at, fmt.Sprintf("directory %s rose to %s when %s changed it (%s)%s", name, names.Format(r.to), r.fromProcess, r.fromProcess.since, hint),
		"a directory rose above what may be shown here; see `syslog print`")
}

func (m *monitor) summarise() {
	if m.Permissive {
		summary := fmt.Sprintf("permissive session: %d would have been refused; `syslog print --outcome permitted` lists them", m.permitted)
		if m.permitted == 0 {
			summary = "permissive session: nothing would have been refused for its label"
		}
		m.say(nil, label.Bottom, summary, summary)
	}
}

func (m *monitor) flushMessages() {
	if len(m.messages) == 0 {
		return
	}
	m.flushing = true
	defer func() { m.flushing = false }()
	defer m.finish()
	for len(m.messages) > 0 && m.stderr != nil {
		next := m.messages[0]
		err := m.clearToSay(next.label)
		switch {
		case errors.Is(err, errBusy):
			return
		case errors.Is(err, errAgain):
			continue
		case err == nil || m.Permissive:
			writeMessage(next.text)
			m.keepIfUnseen(next)
		case !m.said[next.fallback] && m.vague < mostVague:
			m.said[next.fallback] = true
			m.vague++
			writeMessage(next.fallback)
		}
		m.messages = m.messages[1:]
	}
	m.messages = nil
}

// keepIfUnseen has a message repeated if a full-screen program will paint over it.
func (m *monitor) keepIfUnseen(msg message) {
	const most = 5
	if p := msg.about; m.stderr == m.screen && p != nil && !p.gone && len(p.unseen) < most {
		if modes, err := unix.IoctlGetTermios(unix.Stderr, unix.TCGETS); err == nil && modes.Lflag&unix.ICANON == 0 {
			p.unseen = append(p.unseen, msg)
		}
	}
}

// clearToSay is WRITE of standard error by a process at l.
func (m *monitor) clearToSay(l label.Label) error {
	if l == label.Bottom {
		return nil
	}
	if err := m.refresh(m.stderr); err != nil {
		return err
	}
	speaker := &process{pid: unix.Getpid(), program: "labsh", space: new(space)}
	speaker.Label, speaker.Ceiling, speaker.UID = l, label.Top, m.self.User.FS
	after, err := check.Write(&speaker.Process, &check.Descriptor{}, &m.stderr.File)
	if err != nil {
		return err
	}
	return m.event(nil, speaker, "write").raiseObject(m.stderr, after.File)
}

func writeMessage(s string) {
	line := []byte("labsh: " + safetext.Line(strings.TrimSpace(s)) + "\n")
	for len(line) > 0 {
		n, err := unix.Write(unix.Stderr, line)
		if err != nil && err != unix.EINTR {
			return // there is nowhere else to say it
		}
		line = line[max(n, 0):]
	}
}

package monitor

// What the owner can do to a named session: have a command join it, and stop it.

import (
	"errors"
	"fmt"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/visit"
	"ixlab/pkg/label"
)

// A Descriptor is one that a command brings along.
type Descriptor = visit.Descriptor

// A Command is one that is to join the session.
type Command struct {
	Program   string // for the audit log
	User, PID int    // who asks
	Output    label.Label
	Order     []byte       // what its usher is told
	Brought   []Descriptor // Join takes them over
}

// A Visit is a command that has joined. The caller must Leave it.
type Visit struct {
	Started <-chan struct{}        // closed once the command's program runs
	Stopped <-chan struct{}        // job control has stopped it
	Ended   <-chan unix.WaitStatus // its status, as far as its Output may know it

	control *Control
	visit   *object.Visit
}

// Join has a command start in the session.
func (c *Control) Join(command Command) (*Visit, error) {
	m := c.m
	var v *object.Visit
	err := c.do(func() (err error) {
		if m.stopping || m.endBy() != 0 {
			err = errors.New("it is being stopped")
		} else {
			err = m.recordOwner("join", command.User, command.PID, command.Program)
		}
		if err != nil {
			for _, fd := range command.Brought {
				unix.Close(fd.Own)
			}
			return err
		}
		v = m.World.NewVisit(command.Output.Meet(m.Output))
		m.server.Lobby().Expect(v, command.Order, command.Brought)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return &Visit{v.Started, v.Stopped, v.Ended, c, v}, nil
}

func (v *Visit) do(f func(*visit.Lobby)) {
	_ = v.control.do(func() error { // after the session's end there is nothing to do
		f(v.control.m.server.Lobby())
		return nil
	})
}

// Remind rings the keeper again, if the command still waits for an usher.
func (v *Visit) Remind() { v.do((*visit.Lobby).Ring) }

// Signal signals the command's first process, or its process group.
func (v *Visit) Signal(sig unix.Signal, toGroup bool) {
	v.do(func(l *visit.Lobby) { l.Signal(v.visit, sig, toGroup) })
}

// Leave ends the command if it is still running, and takes its terminal from the session.
func (v *Visit) Leave() { v.do(func(l *visit.Lobby) { l.Dismiss(v.visit) }) }

// stopPatience is how long a server has to put its data away.
const stopPatience = 10 * time.Second

// Stop asks each process to end, and ends the session when all have, or have had their time.
func (c *Control) Stop(user, pid int) error {
	m := c.m
	err := c.do(func() error {
		if err := m.recordOwner("stop", user, pid, ""); err != nil { // it is safer stopped than running
			m.Reporter.Warn(err.Error())
		}
		m.stopping = true
		for _, p := range m.World.Processes {
			if !p.Staff {
				p.Signal(unix.SIGTERM)
				p.Signal(unix.SIGCONT)
			}
		}
		return nil
	})
	for deadline, over := time.Now().Add(stopPatience), false; err == nil && !over; time.Sleep(10 * time.Millisecond) {
		err = c.do(func() error {
			if over = len(m.World.Processes) <= 1 && m.World.Root.Staff || time.Now().After(deadline); over {
				m.World.Root.Kill()
			}
			return nil
		})
	}
	if errors.Is(err, ErrOver) {
		return nil
	}
	return err
}

// whyKilled is the message for the processes that are left at the end, with %s for their names.
func (m *monitor) whyKilled() string {
	if m.stopping {
		return fmt.Sprintf("%%s did not end within %v of SIGTERM, and had to be killed", stopPatience)
	}
	return "the session is over, so %s had to be killed; use `wait` to let background jobs finish, or `labsh --session NAME` to keep a server running"
}

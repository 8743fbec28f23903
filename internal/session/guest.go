package session

// The labsh that has a command join a named session stays outside, and stands for the command towards its own caller.

import (
	"errors"
	"fmt"
	"os"
	"os/signal"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/control"
	"ixlab/internal/home/namespace"
	"ixlab/internal/kernel"
	"ixlab/internal/session/ptyrelay"
	"ixlab/pkg/label"
)

type guest struct {
	control.Join
	hush     func()          // ends the messages of a session that this labsh has begun
	terminal *ptyrelay.Relay // nil unless the command has a terminal of its own
}

func newGuest(o *Options, names *label.Names) (*guest, error) {
	g := &guest{hush: func() {}}
	here, err := os.Getwd()
	if err != nil {
		return nil, fmt.Errorf("cannot find the working directory: %w", err)
	}
	args := o.Program
	if g.Labsh = args == nil; g.Labsh {
		args = shellArgs(o.Shell)
	}
	g.Args, g.Env, g.Directory = control.Convert[control.Text](args), control.Convert[control.Text](os.Environ()), control.Text(here)
	g.Umask, g.Descriptors = unix.Umask(0), namespace.Inherited()
	if unix.Umask(g.Umask); len(g.Descriptors) >= control.MostDescriptors {
		return nil, fmt.Errorf("a command can bring %d descriptors into a session, and this one has %d", control.MostDescriptors-1, len(g.Descriptors))
	}
	for _, sig := range kernel.Relayed {
		if signal.Ignored(sig) {
			g.Ignored = append(g.Ignored, int(sig))
		}
	}
	if o.Output != nil {
		output, err := names.ParseLattice(*o.Output)
		if err != nil {
			return nil, fmt.Errorf("--output: %w", err)
		}
		g.Output = &output
	}
	return g, nil
}

// narrow has the command line run again in the session, to apply its flags. What those keep from the command stays outside.
func (g *guest) narrow(o *Options) error {
	switch {
	case o.merged.Private():
		return errors.New("a private home can be given only when it begins; give no flags, or the same ones as then")
	case o.usesBroker():
		return errors.New("--secret and --request can be added to it only by --grant")
	case o.restricts():
		env, _ := o.merged.Environment(os.Environ(), "") // the labsh in the session reports what is not set
		g.Env = control.Convert[control.Text](env)
	}
	g.Args, g.Labsh, g.Narrows = control.Convert[control.Text](os.Args), true, true
	return nil
}

// visit runs the command to its end, and returns labsh's status.
func (g *guest) visit(roster *control.Roster, target control.Record) (status int, err error) {
	defer g.hush()
	heard := make(chan os.Signal, 2*len(kernel.Relayed))
	for _, sig := range append(kernel.Relayed[:], unix.SIGWINCH, unix.SIGCONT) {
		if !signal.Ignored(sig) {
			signal.Notify(heard, sig)
		}
	}
	fds := slices.Clone(g.Descriptors)
	if g.Controlling = ptyrelay.Wanted(); g.Controlling {
		if g.terminal, err = ptyrelay.Open(); err != nil {
			return statusUnsupervised, fmt.Errorf("cannot make a terminal for the command: %w", err)
		}
		fds = append(g.terminal.Substitute(fds), g.terminal.Master())
	}
	c, err := roster.Ask(target, control.Request{Join: &g.Join}, fds...)
	if err != nil {
		return statusUnsupervised, err
	}
	defer c.Close()
	if g.terminal != nil { // before the session, on seeing the connection close, takes over its output
		defer g.terminal.Close()
	}
	g.letGo()
	ended, interrupted, err := g.follow(c, heard)
	switch {
	case errors.Is(err, control.ErrEnded):
		return statusUnsupervised, errors.New("it ended before the command did")
	case err != nil:
		return statusRefused, err
	case !ended.Signaled():
		return ended.ExitStatus(), nil
	case interrupted && ended.Signal() == unix.SIGINT: // only then does a script that runs labsh stop as well
		if g.terminal != nil {
			g.terminal.Close()
		}
		kernel.DieOf(unix.SIGINT)
	}
	return 128 + int(ended.Signal()), nil
}

// letGo closes labsh's copies, so that the command alone decides when a reader sees the end of a pipe.
func (g *guest) letGo() {
	null, err := unix.Open("/dev/null", unix.O_RDWR|unix.O_CLOEXEC, 0)
	for _, fd := range g.Descriptors {
		if fd > unix.Stderr {
			unix.Close(fd)
		} else if fd < unix.Stderr && err == nil && g.terminal == nil {
			_ = unix.Dup3(null, fd, 0) // else it stays open until labsh ends
		}
	}
}

// follow passes signals on, and stops when the command does, until that has ended.
func (g *guest) follow(c *control.Conn, heard <-chan os.Signal) (status unix.WaitStatus, interrupted bool, err error) {
	type news struct {
		control.Reply
		err error
	}
	replies := make(chan news)
	go func() {
		for n := (news{}); n.err == nil && n.Event != control.Ended; replies <- n {
			n.Reply, n.err = c.Receive()
		}
	}()
	for {
		select {
		case sig := <-heard:
			interrupted = interrupted || sig == unix.SIGINT
			g.pass(c, sig.(unix.Signal))
		case n := <-replies:
			switch {
			case n.err != nil || n.Event == control.Ended:
				return unix.WaitStatus(n.Status), interrupted, n.err
			case n.Event == control.Stopped:
				g.suspend()
			case n.Event == control.Started:
				if g.hush(); g.terminal != nil {
					g.terminal.Resume()
				}
			}
		}
	}
}

// pass gives the command a signal that labsh has had. Those that a terminal sends go to its whole process group.
func (g *guest) pass(c *control.Conn, sig unix.Signal) {
	switch {
	case g.terminal != nil && sig == unix.SIGWINCH:
		g.terminal.Resize()
		return
	case g.terminal != nil && sig == unix.SIGCONT:
		g.terminal.Resume()
	}
	fromTerminal := []unix.Signal{unix.SIGINT, unix.SIGQUIT, unix.SIGTSTP, unix.SIGCONT, unix.SIGWINCH, unix.SIGHUP}
	_ = c.Signal(control.Signal{Number: int(sig), ToGroup: slices.Contains(fromTerminal, sig)}) // else a reply will say that it has ended
}

// suspend stops labsh, so that the caller's shell sees the job stop. Its SIGCONT is then passed on.
func (g *guest) suspend() {
	if g.terminal != nil {
		g.terminal.Pause()
	}
	_ = unix.Tgkill(unix.Getpid(), unix.Gettid(), unix.SIGSTOP) // it is our own thread
}

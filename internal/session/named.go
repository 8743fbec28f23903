package session

// labsh --session and --stop, outside any session: finding the session, beginning it, and ending it.

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"regexp"
	"slices"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/cli"
	"ixlab/internal/control"
	"ixlab/internal/home/namespace"
	"ixlab/internal/profile"
	"ixlab/pkg/ix"
)

const (
	// beginVariable tells a labsh that it has been started in the background to be the monitor of a named session.
	beginVariable = "IXLAB_BEGIN"
	// joinedVariable tells a labsh that it has joined the session which it names, and is to apply its other flags.
	joinedVariable = "IXLAB_JOINED"
)

// useName deals with --session. Unless it is done, labsh is to go on and begin a session, or narrow the one that it is in.
func (o *Options) useName() (status int, done bool, err error) {
	if !regexp.MustCompile(`^[A-Za-z0-9_][A-Za-z0-9._-]{0,63}$`).MatchString(*o.Session) {
		return statusUsage, true, fmt.Errorf(`--session %s: a name has up to 64 letters, digits, "_", "." and "-", and does not begin with the last two`, cli.Quote(*o.Session))
	}
	o.terms = fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, o.Given, o.merged.Options, o.merged.Lines, o.merged.Floors)))
	switch {
	case ix.InSession() && os.Getenv(joinedVariable) != "":
		o.Output = nil // it was applied on the way in
		return 0, false, os.Unsetenv(joinedVariable)
	case !ix.InSession() && os.Getenv(beginVariable) != "":
		signal.Notify(make(chan os.Signal, 1), unix.SIGPIPE) // its standard error is read only until it has begun
		return 0, false, nil
	}
	status = statusRefused
	err = asOwner("--session", func(ow owner) (err error) {
		status, err = ow.run(o)
		return err
	})
	return status, true, err
}

// run has o's command run in the session that it names, which is begun if need be.
func (ow owner) run(o *Options) (int, error) {
	g, err := newGuest(o, ow.dir.Names())
	if err != nil {
		return statusUsage, err
	}
	unlock, err := ow.roster.LockName(*o.Session)
	if err != nil {
		return statusUnsupervised, err
	}
	target, err := ow.named(*o.Session)
	if errors.Is(err, errNoSession) {
		var status int
		if target, status, err = ow.begin(*o.Session, g); target.ID == "" {
			unlock()
			return status, err
		}
	}
	if unlock(); err != nil {
		return statusRefused, err
	}
	if target.Stopped() {
		return statusUnsupervised, stoppedError(target)
	}
	if len(o.Given) > 0 && !o.repeats(target) {
		if err := g.narrow(o); err != nil {
			return statusRefused, fmt.Errorf("session %s is running already, and %w", target.Title(), err)
		}
	}
	status, err := g.visit(ow.roster, target)
	if err != nil {
		err = fmt.Errorf("session %s: %w", target.Title(), err)
	}
	return status, err
}

func stoppedError(r control.Record) error {
	return fmt.Errorf("session %s does not answer: its labsh, process %d, is stopped; `kill -CONT %[2]d` continues it", r.Title(), r.PID)
}

// repeats reports whether o's flags are the very ones that the session began with, and mean here what they did there.
func (o *Options) repeats(r control.Record) bool {
	here, err := profile.Here("")
	if err != nil || o.terms != r.Terms {
		return false
	}
	hasPaths := slices.ContainsFunc(o.merged.Lines, func(l profile.Line) bool { return l.Flag })
	return here.Start == string(r.Directory) || o.merged.Lines == nil || !hasPaths && profile.Within(here.Start, string(r.Directory))
}

// begin runs this same command line again, in the background, to be the session's monitor. If that
// ends before it is on the roster, there is no record, and the status is its own: it has said why.
func (ow owner) begin(name string, g *guest) (r control.Record, status int, err error) {
	program, err := os.Executable()
	if err != nil {
		return r, statusUnsupervised, err
	}
	said, sayer, err := os.Pipe()
	if err != nil {
		return r, statusUnsupervised, err
	}
	for _, fd := range namespace.Inherited() { // they are the command's, and not the session's
		unix.CloseOnExec(fd)
	}
	monitor := &exec.Cmd{Path: program, Args: os.Args, Env: append(os.Environ(), beginVariable+"=1"), Stderr: sayer, SysProcAttr: &syscall.SysProcAttr{Setsid: true}}
	err = monitor.Start()
	if sayer.Close(); err != nil {
		return r, statusUnsupervised, fmt.Errorf("cannot begin the session: %w", err)
	}
	g.hush = relayMessages(said)
	ended := make(chan struct{})
	go func() {
		_ = monitor.Wait() // ProcessState says how it ended
		close(ended)
	}()
	for {
		select {
		case <-ended:
			g.hush()
			if status = monitor.ProcessState.ExitCode(); status <= 0 {
				return r, statusUnsupervised, fmt.Errorf("the session ended as it began: %v", monitor.ProcessState)
			}
			return r, status, nil
		case <-time.After(5 * time.Millisecond):
			if r, err := ow.named(name); err == nil {
				return r, 0, nil
			}
		}
	}
}

// relayMessages copies a pipe to standard error, until hush has it pass on what is there and close the pipe.
func relayMessages(pipe *os.File) (hush func()) {
	done := make(chan struct{})
	go func() {
		_, _ = io.Copy(os.Stderr, struct{ io.Reader }{pipe}) // it ends at the deadline
		close(done)
	}()
	return func() {
		if pipe.SetReadDeadline(time.Now()) != nil { // it has been closed already
			return
		}
		<-done
		rest := make([]byte, 64<<10)
		if raw, err := pipe.SyscallConn(); err == nil {
			_ = raw.Control(func(fd uintptr) { // it is open
				n, _ := unix.Read(int(fd), rest) // which does not wait
				_, _ = os.Stderr.Write(rest[:max(n, 0)])
			})
		}
		pipe.Close()
	}
}

// Stop ends a session, and returns when its labsh has gone.
func Stop(name string) error {
	return asOwner("--stop", func(ow owner) error {
		target, err := ow.named(name)
		if err != nil {
			return err
		} else if target.Stopped() {
			return stoppedError(target)
		}
		said, sayer, err := os.Pipe()
		if err != nil {
			return err
		}
		defer relayMessages(said)()
		c, err := ow.roster.Ask(target, control.Request{Stop: true}, int(sayer.Fd()))
		if sayer.Close(); err == nil {
			defer c.Close()
			_, err = c.Receive()
		}
		if !errors.Is(err, control.ErrEnded) {
			return fmt.Errorf("session %s: %w", target.Title(), err)
		}
		return nil
	})
}

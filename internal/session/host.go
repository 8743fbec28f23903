package session

// The session's side of labsh --session and --stop.

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/control"
	"ixlab/internal/monitor"
	"ixlab/internal/secret"
)

// usherPatience bounds the wait for a command to start, which takes milliseconds unless the user can have no more processes.
const usherPatience = time.Minute

// host runs a command that joins, and returns the last reply to its caller.
func (d *desk) host(c *control.Conn, j *control.Join, caller *unix.Ucred) (control.Reply, error) {
	fds := c.TakeDescriptors()
	var master *os.File
	if j.Controlling && len(fds) > 0 {
		master, fds = os.NewFile(uintptr(fds[len(fds)-1]), "the command's terminal"), fds[:len(fds)-1]
	}
	signals := c.Signals()
	defer func() { go discard(signals, master) }()
	command, err := d.command(j, fds)
	if err != nil {
		for _, fd := range fds {
			unix.Close(fd)
		}
		return control.Reply{}, err
	}
	command.User, command.PID = int(caller.Uid), int(caller.Pid)
	v, err := d.session.Join(command)
	if err != nil {
		return control.Reply{}, err
	}
	defer v.Leave()
	return attend(c, v)
}

// discard takes what the command's background jobs print once its caller has gone, so that they meet no error.
func discard(signals <-chan control.Signal, master *os.File) {
	for range signals {
	}
	if master != nil {
		_, _ = io.Copy(io.Discard, master) // it fails when the last of them has closed the terminal
		master.Close()
	}
}

// attend passes signals in and news out, until the command or its caller has gone.
func attend(c *control.Conn, v *monitor.Visit) (control.Reply, error) {
	reminder := time.NewTicker(time.Second)
	defer reminder.Stop()
	started, deadline := v.Started, time.Now().Add(usherPatience)
	var early []control.Signal
	for {
		select {
		case <-started:
			reminder.Stop()
			started = nil
			_ = c.Send(control.Reply{Event: control.Started}) // the caller's going is noticed below
			for _, s := range early {
				v.Signal(unix.Signal(s.Number), s.ToGroup)
			}
		case now := <-reminder.C:
			if v.Remind(); now.After(deadline) {
				return control.Reply{}, errors.New("it could not start a process for the command")
			}
		case s, there := <-c.Signals():
			if !there {
				return control.Reply{}, errors.New("the caller has gone")
			} else if started != nil {
				early = append(early, s)
			} else {
				v.Signal(unix.Signal(s.Number), s.ToGroup)
			}
		case <-v.Stopped:
			_ = c.Send(control.Reply{Event: control.Stopped}) // as above
		case status := <-v.Ended:
			return control.Reply{Event: control.Ended, Status: int(status)}, nil
		}
	}
}

// command checks j, and applies the session's rules to its environment.
func (d *desk) command(j *control.Join, fds []int) (command monitor.Command, err error) {
	switch {
	case d.Session == nil:
		return command, errors.New("it was not begun with --session, so no command can join it")
	case len(j.Args) == 0 || len(fds) != len(j.Descriptors) || slices.ContainsFunc(j.Descriptors, func(n int) bool { return n < 0 }):
		return command, errors.New("the command did not arrive whole; the session may be at its limit on open files")
	}
	command = monitor.Command{Program: string(j.Args[0]), Output: d.cfg.Output}
	if j.Output != nil {
		if command.Output = *j.Output; !command.Output.Leq(d.cfg.Output) {
			return command, errors.New("--output is above the session's own, and a command that joins may only lower it")
		}
	}
	for i, number := range j.Descriptors {
		command.Brought = append(command.Brought, monitor.Descriptor{Number: number, Own: fds[i]})
		if d.view != nil {
			if err := d.view.Inherit(fds[i], number); err != nil {
				return command, err
			}
		}
	}
	d.secrets.mu.Lock()
	defer d.secrets.mu.Unlock()
	if err := secret.CheckArguments(control.Convert[string](j.Args), d.secrets.keys); err != nil {
		return command, err
	}
	env := d.environmentOf(control.Convert[string](j.Env))
	if j.Narrows {
		env = append(env, joinedVariable+"=1")
	}
	j.Env = control.Convert[control.Text](env)
	command.Order, err = json.Marshal(j)
	return command, err
}

// environmentOf does to a joining command's variables what was done to those that the session began with.
func (d *desk) environmentOf(env []string) []string {
	if d.restricts() {
		env, _ = d.merged.Environment(env, d.site.Scratch) // a variable that is not set was reported at the start
	}
	env = secret.Conceal(env, d.secrets.keys)
	// What labsh has set holds for every command. A variable in which it only hid a key was the first command's own.
	original := slices.Concat(os.Environ(), secret.Conceal(os.Environ(), d.secrets.keys))
	for _, set := range d.cfg.Env {
		if !slices.Contains(original, set) {
			env = setVariable(env, set)
		}
	}
	granted := d.secrets.variables
	if trust := d.secrets.trust; trust != nil {
		granted = slices.Concat(granted, trust.Variables)
	}
	for _, set := range granted {
		env = setVariable(env, set)
	}
	return slices.DeleteFunc(env, func(v string) bool { return strings.HasPrefix(v, joinedVariable+"=") })
}

// stop ends the session. A named one has no standard error, and takes the caller's pipe for its last words.
func (d *desk) stop(c *control.Conn, caller *unix.Ucred) error {
	for _, pipe := range c.TakeDescriptors() {
		if d.Session != nil && d.stopping.CompareAndSwap(false, true) {
			_ = unix.Dup3(pipe, unix.Stderr, 0) // else they are lost
		}
		unix.Close(pipe)
	}
	if err := d.session.Stop(int(caller.Uid), int(caller.Pid)); err != nil {
		return fmt.Errorf("it cannot be stopped: %w", err)
	}
	select {} // the caller waits for the connection to close, as it does when this process ends
}

package ix

import (
	"errors"
	"io/fs"

	"golang.org/x/sys/unix"

	"ixlab/internal/files/outside"
	"ixlab/internal/state"
	"ixlab/internal/wire"
	"ixlab/pkg/label"
)

// FileInfo is a file's label with its modes.
type FileInfo struct {
	label.Full
	Append, Blind bool
	// Problem says why the label is NO, if the stored one is damaged or unreadable.
	Problem error
	// Transmute marks a directory below which new files start with its label.
	Transmute bool
}

// Mode is a change to a file's modes. A nil field leaves that mode alone.
type Mode struct{ Append, Blind, Transmute *bool }

// Getflab returns the label of a file, following symbolic links. In a session
// this reads the file: it raises the caller, and is refused if the file is NO
// or above the ceiling. A damaged label is returned as NO, with an error.
func Getflab(path string) (l label.Full, err error) {
	l.Label = label.No
	err = onPath("getflab", path, func(fd int) (err error) {
		l, err = Fgetflab(fd)
		return err
	})
	return l, err
}

// Fgetflab is Getflab for a descriptor, which may be O_PATH.
func Fgetflab(fd int) (label.Full, error) {
	info, err := Describe(fd)
	if err == nil {
		err = info.Problem
	}
	return info.Full, err
}

// Describe is Fgetflab with the file's modes. With an error, the label is NO.
func Describe(fd int) (info FileInfo, err error) {
	if InSession() {
		var reply wire.Reply
		reply, err = wire.Call(wire.Request{Op: wire.Getflab, FD: fd})
		info = FileInfo{Full: reply.Label, Append: reply.Append, Blind: reply.Blind, Transmute: reply.Transmute}
		if reply.Cause != "" {
			info.Problem = errors.New(reply.Cause)
		}
	} else {
		info, err = asAdmin(func(a *outside.Admin) (FileInfo, error) {
			now, err := a.Describe(fd)
			return FileInfo{Full: now.Full, Append: now.Append, Blind: now.Blind, Transmute: now.Transmute, Problem: now.Problem}, err
		})
	}
	if err != nil {
		return FileInfo{Full: label.Full{Label: label.No}}, err
	}
	return info, nil
}

// Setflab sets the label, fixity and privileges of a file, following symbolic
// links. The new label must dominate the old one; see Downgrade.
func Setflab(path string, l label.Full) error {
	return onPath("setflab", path, func(fd int) error { return Fsetflab(fd, l) })
}

// Fsetflab is Setflab for a descriptor, which may be O_PATH.
func Fsetflab(fd int, l label.Full) error { return setflab(fd, l, false) }

// Downgrade gives a file a label that need not dominate its old one. The file
// passes through NO, which is what a crash half way leaves. In a session the
// caller needs the capability label.Extern.
func Downgrade(path string, l label.Full) error {
	return onPath("downgrade", path, func(fd int) error { return Fdowngrade(fd, l) })
}

// Fdowngrade is Downgrade for a descriptor, which may be O_PATH.
func Fdowngrade(fd int, l label.Full) error { return setflab(fd, l, true) }

func setflab(fd int, l label.Full, downgrade bool) error {
	if InSession() {
		_, err := wire.Call(wire.Request{Op: wire.Setflab, FD: fd, Label: &l, Downgrade: downgrade})
		return err
	}
	return change(fd, outside.Want{Label: &l, Downgrade: downgrade})
}

// Setmode makes a file append-only or a directory blind or transmuting, or undoes that.
func Setmode(path string, m Mode) error {
	return onPath("setmode", path, func(fd int) error { return Fsetmode(fd, m) })
}

// Fsetmode is Setmode for a descriptor, which may be O_PATH.
func Fsetmode(fd int, m Mode) error {
	if InSession() {
		_, err := wire.Call(wire.Request{Op: wire.Setmode, FD: fd, Append: m.Append, Blind: m.Blind, Transmute: m.Transmute})
		return err
	}
	return change(fd, outside.Want{Append: m.Append, Blind: m.Blind, Transmute: m.Transmute})
}

// Labmount returns the ceiling of the file system that holds fd, or YES if fd
// is not in one.
func Labmount(fd int) (label.Label, error) {
	if InSession() {
		reply, err := wire.Call(wire.Request{Op: wire.Labmount, FD: fd})
		return reply.Ceiling, err
	}
	return asAdmin(func(a *outside.Admin) (label.Label, error) { return a.Labmount(fd) })
}

func change(fd int, want outside.Want) error {
	_, err := asAdmin(func(a *outside.Admin) (struct{}, error) {
		f, err := outside.FileOf(fd)
		if err != nil {
			return struct{}{}, err
		}
		changes := []outside.Change{{File: f, Plan: func(state.Info) (outside.Want, error) { return want, nil }}}
		a.Apply(changes, false)
		return struct{}{}, changes[0].Err
	})
	return err
}

// onPath calls fn with a descriptor that names the file and gives no access to it.
func onPath(op, path string, fn func(fd int) error) error {
	fd, err := unix.Open(path, unix.O_PATH|unix.O_CLOEXEC, 0)
	if err == nil {
		defer unix.Close(fd)
		err = fn(fd)
	}
	if err != nil {
		return &fs.PathError{Op: op, Path: path, Err: err}
	}
	return nil
}

package socket

// The ancillary data of messages.

import (
	"encoding/binary"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/pkg/label"
)

// VetControl checks the ancillary data of a message to o, and rewrites it in
// place so that the monitor can send it.
func (c Call) VetControl(control []byte, o *object.Object) error {
	for m := range kernel.ControlMessages(control) {
		level, kind, data := m.Level, m.Kind, m.Data
		var err error
		switch {
		case m.Malformed:
			err = unix.EINVAL
		case level == unix.SOL_SOCKET && kind == unix.SCM_RIGHTS:
			err = c.vetRights(data, o)
		case level == unix.SOL_SOCKET && kind == unix.SCM_CREDENTIALS && len(data) >= 4:
			if int(binary.NativeEndian.Uint32(data)) == c.P.PID {
				binary.NativeEndian.PutUint32(data, uint32(unix.Getpid()))
			}
			err = c.vetClaim(data)
		case rule.Ancillary(level, kind, data) == rule.Unlisted:
			err = unix.EINVAL
		case rule.Ancillary(level, kind, data) == rule.Steering:
			err = c.Address(object.TheNetwork(), "choose a message's way through")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// vetClaim refuses credentials that only the monitor's real IDs would allow.
func (c Call) vetClaim(data []byte) error {
	creds := c.T.Creds
	if len(data) < unix.SizeofUcred || creds.Has(unix.CAP_SETUID) && creds.Has(unix.CAP_SETGID) {
		return nil
	}
	owns := func(ids kernel.IDs, id uint32) bool { return id == ids.Real || id == ids.Effective || id == ids.Saved }
	if !owns(creds.User, binary.NativeEndian.Uint32(data[4:])) || !owns(creds.Group, binary.NativeEndian.Uint32(data[8:])) {
		return unix.EPERM
	}
	return nil
}

func (c Call) vetRights(fds []byte, to *object.Object) error {
	for ; len(fds) >= 4; fds = fds[4:] {
		fd := int(int32(binary.NativeEndian.Uint32(fds)))
		e, err := c.fds.EntryOf(c.T, fd)
		if err != nil {
			return err
		}
		if to.Exit != nil || to.Fix != label.Loose {
			return c.Forbid(rule.SendOutside, to)
		}
		if err := c.Pass(e.Description, c.fds.Expect); err != nil {
			return err
		}
		own, err := c.tracer.Borrow(c.T.Task, fd)
		if err != nil {
			return err
		}
		binary.NativeEndian.PutUint32(fds, uint32(own))
	}
	return nil
}

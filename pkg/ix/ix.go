// Package ix gives Go programs the system calls that IX added to Unix.
//
// In a labsh session each call goes to the monitor, which checks it against the
// calling process. Outside one, the calls on files run the same checks in this
// process, for the administrator of the state directory, and the calls that
// change a process or a descriptor return ErrNoSession.
package ix

import (
	"ixlab/internal/files/outside"
	"ixlab/internal/wire"
	"ixlab/pkg/label"
)

// ErrNoSession is the error of a call that has a meaning only in a session.
var ErrNoSession = wire.ErrNoSession

// Error is a refusal. Its text gives the cause in label names, and it wraps an
// errno: EACCES for IX's ELAB, EPERM for EPRIV and EBUSY for ECONC.
type Error = wire.Error

// InSession reports whether a monitor supervises this process.
func InSession() bool { return wire.InSession() }

// Names returns the site's label names.
func Names() (*label.Names, error) {
	if !InSession() {
		return asAdmin(func(a *outside.Admin) (*label.Names, error) { return a.Dir.Names(), nil })
	}
	reply, err := wire.Call(wire.Request{Op: wire.Names})
	if err != nil {
		return nil, err
	}
	return label.NewNames(reply.Names)
}

// Audit carries a request of syslog or getlab --why to the session's audit
// log. fd is the file that the request concerns, or -1.
func Audit(fd int, request []byte) ([]byte, error) {
	reply, err := wire.Call(wire.Request{Op: wire.Audit, FD: fd, Payload: request})
	return reply.Payload, err
}

// asAdmin runs one call. It opens the state directory afresh, so that a
// long-lived program sees edits to the tables.
func asAdmin[T any](call func(*outside.Admin) (T, error)) (result T, err error) {
	a, err := outside.Open()
	if err != nil {
		return result, err
	}
	result, err = call(a)
	if closeErr := a.Close(); err == nil {
		err = closeErr
	}
	return result, err
}

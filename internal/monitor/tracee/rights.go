package tracee

import (
	"cmp"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/state"
)

// As runs f with the rights creds, and none of the monitor's.
func (tr *Tracer) As(creds *kernel.Credentials, f func() error) error {
	if creds == &tr.self {
		return f()
	}
	err := creds.Assume(&tr.self)
	if err == nil {
		err = f()
	}
	tr.failure = cmp.Or(tr.failure, tr.self.Assume(&tr.self))
	return err
}

// RefreshCredentials reads t's credentials if a call may have changed them.
func (tr *Tracer) RefreshCredentials(t *Task) error {
	if t.credsStale {
		status, err := kernel.ReadStatus(t.ID())
		if err != nil {
			return err
		}
		t.Creds, t.credsStale = &status.Credentials, false
		if t.Creds.Equal(&tr.self) {
			t.Creds = &tr.self
		}
	}
	return nil
}

// Own returns the monitor's credentials. A task that has the same has this very pointer.
func (tr *Tracer) Own() *kernel.Credentials { return &tr.self }

// HasOwnRights reports whether t is known to have the monitor's credentials.
func (tr *Tracer) HasOwnRights(t *Task) bool { return !t.credsStale && t.Creds == &tr.self }

// ShareRights is for another thread of the monitor's, which is to act for such tasks. It reports whether
// the thread now has the tracer's credentials. The tracer's thread has given up CAP_NET_ADMIN.
func (tr *Tracer) ShareRights() bool {
	if kernel.RenounceUnused() != nil || kernel.Renounce(unix.CAP_NET_ADMIN) != nil {
		return false
	}
	status, err := kernel.ReadStatus(unix.Gettid())
	return err == nil && status.Equal(&tr.self)
}

// MayChangeRights notes a call that can change t's credentials.
func (t *Task) MayChangeRights() { t.credsChanged, t.credsStale = true, true }

// Access tests the file fd for the rights creds.
func (tr *Tracer) Access(creds *kernel.Credentials, fd, mode int) error {
	return tr.As(creds, func() error { return access(fd, mode) })
}

// AccessFile is Access for the caller of the call in hand, by an errand if f is remote.
func (tr *Tracer) AccessFile(creds *kernel.Credentials, f *state.File, mode int) error {
	if !tr.hold.WouldSend(f) {
		return tr.Access(creds, f.FD, mode)
	}
	return tr.hold.Send(hold.Errand{Kind: hold.Access, Flags: uint64(mode), As: hold.AsCaller}, f, func(own *state.File) hold.Outcome {
		return hold.Outcome{Err: access(own.FD, mode)}
	}).Err
}

func access(fd, mode int) error {
	return unix.Faccessat2(fd, "", uint32(mode), unix.AT_EMPTY_PATH|unix.AT_EACCESS)
}

// Package outside does outside a session what the monitor does inside one: it
// reads and changes labels, with the same checks and the same audit records.
// The caller acts as a process at bottom whose ceiling and capabilities are its
// user's clearance.
package outside

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/files/policy"
	"ixlab/internal/files/walk"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// Admin is the calling process, as a user of the state directory. It serves one goroutine.
type Admin struct {
	Dir       *state.Dir
	Clearance check.Clearance

	actor   policy.Actor
	log     *audit.Log     // nil until the first change
	cache   *Cache         // for the present call of Apply
	records []audit.Record // reused from batch to batch
}

// Open opens the state directory, and makes it on first use. If it cannot be
// written, labels can still be read, and each change fails.
func Open() (*Admin, error) {
	d, err := state.OpenToRead()
	if err != nil {
		return nil, err
	}
	uid := uint32(os.Geteuid())
	clearance, err := d.Clearance(uid)
	if err != nil {
		return nil, errors.Join(err, d.Close())
	}
	program, err := os.Executable()
	if err != nil {
		program = os.Args[0]
	}
	// Never NoChk: it would lift the ceiling.
	process := check.Process{
		Full:    label.Full{Caps: clearance.Lics & (label.SetPriv | label.Extern)},
		Ceiling: clearance.Ceiling,
		UID:     uid,
	}
	return &Admin{Dir: d, Clearance: clearance, actor: policy.Actor{Process: process, PID: os.Getpid(), Program: program}}, nil
}

// GiveReason says why labels are to be lowered. It is recorded with each file's SHA-256.
func (a *Admin) GiveReason(reason string) { a.actor.Reason = reason }

// Close releases the audit log and the state directory.
func (a *Admin) Close() error {
	var err error
	if a.log != nil {
		err = a.log.Close()
	}
	return errors.Join(err, a.Dir.Close())
}

// FileOf describes the open file fd, which may be O_PATH.
func FileOf(fd int) (*state.File, error) {
	if fd < 0 { // AT_FDCWD would name the working directory
		return nil, unix.EBADF
	}
	return state.NewFile(fd, walk.CanonicalPath(fd))
}

// Describe returns the label of the open file fd.
func (a *Admin) Describe(fd int) (state.Info, error) {
	f, err := FileOf(fd)
	if err != nil {
		return state.Info{}, err
	}
	return a.Dir.Describe(f), nil
}

// Labmount returns the ceiling of the file system that holds fd, or YES if
// none does.
func (a *Admin) Labmount(fd int) (label.Label, error) {
	f, err := FileOf(fd)
	switch {
	case err != nil:
		return label.No, err
	case f.Path == "":
		return label.Yes, nil
	}
	return a.Dir.Describe(f).Ceiling, nil
}

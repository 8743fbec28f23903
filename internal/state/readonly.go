package state

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// OpenToRead is Open for a tool that may only want to read labels. It also
// takes a directory that the caller cannot write, and one that is missing and
// cannot be made, which has no tables. Then Writable says what is wrong.
func OpenToRead() (*Dir, error) {
	path, err := Locate()
	if err != nil {
		return nil, err
	}
	return openAt(path, true)
}

// Writable returns why labels cannot be changed through d, or nil.
func (d *Dir) Writable() error { return d.unwritable }

// errUnwritable marks a failure to open that does not keep the tables from being read.
type errUnwritable struct{ error }

func (e errUnwritable) Unwrap() error { return e.error }

// cannotWrite marks err if it means only that nothing can be written.
func cannotWrite(err error) error {
	if denied(err) || errors.Is(err, unix.EROFS) || errors.Is(err, unix.ENOSPC) || errors.Is(err, unix.EDQUOT) || errors.Is(err, fs.ErrNotExist) {
		return errUnwritable{err}
	}
	return err
}

// settleForReading gives d a lock page that nobody shares.
func (d *Dir) settleForReading(path string, why error) (err error) {
	d.unwritable, d.lock.page = why, new(lockPage)
	if d.fd < 0 {
		d.owner, d.group = d.euid, uint32(os.Getegid())
		path, err = filepath.Abs(path)
		d.path = canonical(path)
	}
	return err
}

package multilevel

import (
	"cmp"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/state"
)

// Open opens the copy by reopen, at the offset where the caller is to go on writing.
func (r *Replacement) Open(reopen func(f *state.File, flags int) (int, error)) (int, error) {
	f := r.File
	fd, err := reopen(f, r.Flags)
	if mode := uint32(f.Stat.Mode) & 0o777; err == unix.EACCES { // it was made read-only, and opened, by one call
		if err = unix.Chmod(kernel.FDPath(f.FD), mode|0o600); err == nil {
			fd, err = reopen(f, r.Flags)
			err = cmp.Or(err, unix.Chmod(kernel.FDPath(f.FD), mode))
		}
	}
	offset, whence := int64(0), unix.SEEK_END
	if err == nil && !r.AtEnd {
		whence = unix.SEEK_SET
		offset, err = unix.Seek(r.Old, 0, unix.SEEK_CUR)
	}
	if err == nil {
		_, err = unix.Seek(fd, offset, whence)
	}
	return fd, err
}

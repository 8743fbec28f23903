package policy

import (
	"errors"

	"golang.org/x/sys/unix"

	"ixlab/internal/state"
	"ixlab/pkg/check"
)

// DecideModes returns the entry that f is to have when p asks for it to be, or
// not to be, append-only or blind. A nil mode stays as it is.
func DecideModes(p *check.Process, f *state.File, now state.Info, appendOnly, blind *bool) (state.Entry, error) {
	next := now.Entry
	if appendOnly != nil {
		next.Append = *appendOnly
	}
	if blind != nil {
		next.Blind = *blind
	}
	switch {
	case now.Problem != nil:
		return next, now.Problem
	case next.Blind && !now.Blind && f.Type() != unix.S_IFDIR:
		return next, errors.New("only a directory can be blind")
	case next.Append && !now.Append && f.Type() != unix.S_IFREG:
		return next, errors.New("only a regular file can be append-only")
	}
	file := now.Checked(f)
	return next, check.Chmode(p, &file, next.Append, next.Blind)
}

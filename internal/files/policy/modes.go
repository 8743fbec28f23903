package policy

import (
	"errors"

	"golang.org/x/sys/unix"

	"ixlab/internal/state"
	"ixlab/pkg/check"
)

// Modes is a change to a file's modes. A nil field leaves that mode as it is.
type Modes struct{ Append, Blind, Transmute *bool }

// DecideModes returns the entry that f is to have when p asks for those modes.
func DecideModes(p *check.Process, f *state.File, now state.Info, want Modes) (state.Entry, error) {
	next := now.Entry
	if want.Append != nil {
		next.Append = *want.Append
	}
	if want.Blind != nil {
		next.Blind = *want.Blind
	}
	if want.Transmute != nil {
		next.Transmute = *want.Transmute
	}
	switch {
	case now.Problem != nil:
		return next, now.Problem
	case next.Blind && !now.Blind && f.Type() != unix.S_IFDIR:
		return next, errors.New("only a directory can be blind")
	case next.Transmute && !now.Transmute && f.Type() != unix.S_IFDIR:
		return next, errors.New("only a directory can transmute")
	case next.Append && !now.Append && f.Type() != unix.S_IFREG:
		return next, errors.New("only a regular file can be append-only")
	}
	file := now.Checked(f)
	return next, check.Chmode(p, &file, next.Append, next.Blind)
}

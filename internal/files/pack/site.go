package pack

import (
	"errors"
	"fmt"
	"path"

	"golang.org/x/sys/unix"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/files/outside"
	"ixlab/internal/files/walk"
	"ixlab/internal/state"
	"ixlab/pkg/ix"
	"ixlab/pkg/label"
)

// A Report takes what Write and Unpack have to say of single files.
type Report struct {
	Say func(error)
	// Made, if not nil, hears of each member that has been unpacked, and of its label in names.
	Made func(name, label string)
	// Failed is set once a file has been left out. The others are still handled.
	Failed bool
}

func (r *Report) fail(name string, err error) {
	r.Failed = true
	r.Say(fmt.Errorf("%s: %w", safetext.Quote(name), err))
}

func (r *Report) warn(name, text string) {
	r.Say(fmt.Errorf("%s: warning: %s", safetext.Quote(name), text))
}

// A site is this end of the exchange: the monitor in a session, and else the state directory.
type site struct {
	names   *label.Names
	ceiling label.Label    // the user's clearance, or in a session the process's ceiling
	admin   *outside.Admin // nil in a session
}

func openSite(report *Report) (s *site, err error) {
	s = new(site)
	if ix.InSession() {
		if s.names, err = ix.Names(); err == nil {
			_, s.ceiling, err = ix.Getplab()
		}
		return s, err
	}
	if s.admin, err = outside.Open(); err != nil {
		return nil, err
	}
	s.names, s.ceiling = s.admin.Dir.Names(), s.admin.Clearance.Ceiling
	for _, warning := range s.admin.Dir.Warnings() {
		report.Say(fmt.Errorf("warning: %w", warning))
	}
	return s, nil
}

func (s *site) close() error {
	if s.admin == nil {
		return nil
	}
	return s.admin.Close()
}

// newCache returns what makes describe quick for one batch of files, or nil in a session.
func (s *site) newCache() *outside.Cache {
	if s.admin == nil {
		return nil
	}
	return outside.NewCache(s.admin.Dir)
}

// describe returns the label of f, or an error if the user may not use what has that label. cache may be nil.
func (s *site) describe(f *state.File, cache *outside.Cache) (info ix.FileInfo, err error) {
	if s.admin == nil {
		info, err = ix.Describe(f.FD)
	} else {
		describe := s.admin.Dir.Describe
		if cache != nil {
			describe = cache.Describe
		}
		now := describe(f)
		if now.Internal || now.Repository {
			return info, errors.New("it belongs to the state directory or the audit log")
		}
		info = ix.FileInfo{Full: now.Full, Append: now.Append, Blind: now.Blind, Transmute: now.Transmute, Problem: now.Problem}
	}
	switch {
	case err != nil:
		return info, err
	case info.Problem != nil:
		return info, info.Problem
	}
	return info, s.cleared(info.Label)
}

// cleared refuses a label that the user may not use.
func (s *site) cleared(l label.Label) error {
	switch {
	case !l.IsLattice():
		return fmt.Errorf("it is labelled %s", s.names.Format(l))
	case !l.Leq(s.ceiling):
		return fmt.Errorf("it is %s, and you are cleared only for %s", s.names.Format(l), s.names.Format(s.ceiling))
	}
	return nil
}

// above returns the join of the labels of the directories above a canonical path, and that of those which transmute.
func (s *site) above(file string) (protection, transmutation label.Label, err error) {
	for path.IsAbs(file) && file != "/" {
		file = path.Dir(file)
		fd, err := unix.Open(file, unix.O_PATH|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
		var info ix.FileInfo
		if err == nil {
			info, err = s.describeAt(fd, file)
			unix.Close(fd)
		}
		if err != nil {
			return label.No, label.No, fmt.Errorf("it is in %s: %w", safetext.Quote(file), err)
		}
		if protection = protection.Join(info.Label); info.Transmute {
			transmutation = transmutation.Join(info.Label)
		}
	}
	return protection, transmutation, nil
}

// describeAt is describe for an open file with that canonical path.
func (s *site) describeAt(fd int, path string) (ix.FileInfo, error) {
	f, err := state.NewFile(fd, path)
	if err != nil {
		return ix.FileInfo{}, err
	}
	return s.describe(f, nil)
}

// holdsLabel reports whether f has a label of its own, and not merely the default for its place.
func holdsLabel(f *state.File) bool {
	_, err := unix.Getxattr(walk.ProcPath(f.FD), state.Attribute, nil)
	return !errors.Is(err, unix.ENODATA)
}

// descriptor reads and writes an open file with no more than the system calls, which os.File would add to.
type descriptor int

func (fd descriptor) Read(b []byte) (int, error) {
	for {
		if n, err := unix.Read(int(fd), b); !errors.Is(err, unix.EINTR) {
			return max(n, 0), err
		}
	}
}

func (fd descriptor) Write(b []byte) (written int, err error) {
	for written < len(b) {
		n, err := unix.Write(int(fd), b[written:])
		if err != nil && !errors.Is(err, unix.EINTR) {
			return written, err
		}
		written += max(n, 0)
	}
	return written, nil
}

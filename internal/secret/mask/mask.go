// Package mask makes the copies that a session reads and edits in the place of files that hold secrets.
// A copy has the same names, and stand-ins for the values. When the session ends, its edits are merged into the real file.
package mask

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sys/unix"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/secret"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// The limits, which docs/secrets.md states.
const (
	mostFiles = 200
	mostBytes = 1 << 20
)

// examples are the files beside a masked one whose values are no secret.
var examples = [...]string{".env.example", ".env.sample", ".env.template"}

// A Value is a name's real value in a masked file, and what the copy has instead.
type Value struct {
	Name, Real, StandIn string
	Host                secret.Host // the only one that it is for, if the file says so
}

// A Set has the masked files of one session. It is a confine.Masks, and is safe for concurrent use.
type Set struct {
	Dir      *state.Dir
	Rules    *check.Rules // the session's, or nil
	Scratch  string       // where the copies are made; they have no names
	UID, GID int          // of the session's user

	// Shows reports whether the copies have a name's real value, given whether an example has that very value.
	Shows func(name string, inExample bool) bool

	mu     sync.Mutex
	files  []*file
	byPath map[string]*file
	byID   map[state.ID]*file
	keys   []secret.Key // which no copy shows, under any name
}

// A file is one that is masked.
type file struct {
	path     string
	seed     string
	examples []entry // as they were at the start, so that the session cannot try guesses there

	real    *os.File    // kept open, so that no other file gets its number
	label   label.Label // of real
	version version     // of real

	copy   *os.File
	text   string            // of the copy, as it was made
	shown  map[string]string // its values
	values []Value
}

// A version tells whether a file has been written to or replaced.
type version struct {
	id      state.ID
	size    uint64
	changed unix.StatxTimestamp
}

func versionOf(f *state.File) version { return version{f.ID(), f.Stat.Size, f.Stat.Ctime} }

// An opened is a regular file, with its label and its contents.
type opened struct {
	*os.File
	at   *state.File
	info state.Info
	text string
}

// open reads the file at a canonical path. It follows no link, which a session may have planted since.
func (s *Set) open(path string, flags uint64) (*opened, error) {
	fd, err := unix.Openat2(unix.AT_FDCWD, path, &unix.OpenHow{Flags: flags | unix.O_CLOEXEC | unix.O_NONBLOCK | unix.O_NOCTTY, Resolve: unix.RESOLVE_NO_SYMLINKS})
	if err != nil {
		return nil, err
	}
	o, err := s.read(os.NewFile(uintptr(fd), path), path)
	if err != nil {
		o.Close()
	}
	return o, err
}

// read takes the label after the contents, since a file has its label before its data.
func (s *Set) read(from *os.File, path string) (o *opened, err error) {
	o = &opened{File: from}
	if o.at, err = state.NewFile(int(from.Fd()), path); err != nil {
		return o, err
	}
	switch stat := &o.at.Stat; {
	case o.at.Type() != unix.S_IFREG:
		return o, unix.EISDIR
	case s.UID != os.Geteuid() && int(stat.Uid) != s.UID && stat.Mode&0o004 == 0: // root's labsh reads no more than the user could
		return o, unix.EACCES
	}
	text, err := io.ReadAll(io.NewSectionReader(from, 0, mostBytes+1))
	if err == nil && len(text) > mostBytes {
		err = fmt.Errorf("it is larger than %d bytes", mostBytes)
	}
	o.text, o.info = string(text), s.Dir.Describe(o.at)
	return o, err
}

func (s *Set) allows(path string, need check.Rights) bool {
	return s.Rules == nil || s.Rules.At(path).Has(need)
}

func (s *Set) isOpen(o *opened) bool {
	return o.info.Label == label.Bottom && s.allows(o.at.Path, check.MayRead)
}

// ErrOpen says that a file needs no mask.
var ErrOpen = errors.New("it has no label and is not hidden, so every process reads the real file")

// Add masks the file at a path, or the one that it links to. If the user has not
// asked for that, a file stays closed that is hidden, or has a label beyond its path's.
func (s *Set) Add(named string, unasked bool) error {
	path, err := filepath.EvalSymlinks(named)
	if err != nil || s.byPath[path] != nil || !s.allows(path, check.MayRead) && (unasked || s.allows(named, check.MayRead)) {
		return nil // the session finds nothing there
	}
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	o, err := s.open(path, unix.O_RDONLY)
	switch {
	case o != nil && o.at != nil && s.isOpen(o):
		err = ErrOpen
	case err != nil:
		return err
	case !o.info.Label.IsLattice() || o.info.Internal || unasked && !o.info.Label.Leq(o.info.Floor):
		err = fmt.Errorf("it is %s, so even its names may be secret", s.Dir.Names().Format(o.info.Label))
	case len(s.files) >= mostFiles:
		err = fmt.Errorf("a session masks at most %d files", mostFiles)
	}
	f := &file{path: path, seed: rand.Text(), label: o.info.Label}
	if err == nil {
		f.examples = s.examplesIn(filepath.Dir(named))
		err = s.render(f, o)
	}
	if err != nil {
		o.Close()
		return err
	}
	s.files = append(s.files, f)
	return nil
}

// examplesIn returns what the examples in a directory have, if the session could read them itself.
func (s *Set) examplesIn(dir string) (entries []entry) {
	for _, name := range examples {
		path, _ := filepath.EvalSymlinks(filepath.Join(dir, name)) // then there is nothing to open
		if o, err := s.open(path, unix.O_RDONLY); err == nil {
			for line := range strings.Lines(strings.TrimPrefix(o.text, byteOrderMark)) { // an example may have prose in it
				if e, _, err := parseEntry(line); err == nil && s.isOpen(o) {
					entries = append(entries, e)
				}
			}
			if whole, err := parse(o.text); err == nil && s.isOpen(o) {
				entries = append(entries, whole...)
			}
			o.Close()
		}
	}
	return entries
}

// render gives f a new copy, of the real file o.
func (s *Set) render(f *file, o *opened) error {
	entries, err := parse(o.text)
	if err != nil {
		return err
	}
	known := map[[2]string]bool{}
	for _, e := range f.examples {
		known[[2]string{e.name, e.value}] = true
	}
	var text strings.Builder
	values := map[string]Value{}
	for i := range entries {
		e := &entries[i]
		if delete(values, e.name); e.value != "" && !s.Shows(e.name, known[[2]string{e.name, e.value}]) {
			values[e.name] = Value{Name: e.name, Real: e.value, StandIn: secret.BlindStandIn(e.value, f.seed+e.name)}
			e.value = values[e.name].StandIn
		} else {
			e.value = s.conceal(e.name, e.value)
		}
		text.WriteString(e.line())
	}
	masked, err := os.CreateTemp(s.Scratch, "masked")
	if err != nil {
		return err
	}
	_, err = masked.WriteString(text.String())
	err = errors.Join(err, os.Remove(masked.Name()), masked.Chown(s.UID, s.GID), masked.Chmod(os.FileMode(o.at.Stat.Mode)&0o777|0o400))
	if err != nil {
		masked.Close()
		return err
	}
	if s.byPath == nil {
		s.byPath, s.byID = map[string]*file{}, map[state.ID]*file{}
	} else if f.real != nil {
		delete(s.byID, f.version.id)
		f.real.Close()
		f.copy.Close()
	}
	f.real, f.version, f.copy, f.text = o.File, versionOf(o.at), masked, text.String()
	f.shown, f.values = lastValues(entries), slices.Collect(maps.Values(values))
	s.byPath[f.path], s.byID[f.version.id] = f, f
	return nil
}

func (s *Set) conceal(name, value string) string {
	return strings.TrimPrefix(secret.Conceal([]string{name + "=" + value}, s.keys)[0], name+"=")
}

// Conceal gives the keys their stand-ins in the values that the copies show, such as a URL that
// --env passes. It comes after Add, since a key may be from a masked file, and before the session begins.
func (s *Set) Conceal(keys []secret.Key) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.keys = keys
	for _, f := range s.files {
		shown, _ := parse(f.text) // render has written it
		if !slices.ContainsFunc(shown, func(e entry) bool { return s.conceal(e.name, e.value) != e.value }) {
			continue
		}
		o, err := s.open(f.path, unix.O_RDONLY)
		if err == nil && !o.info.Label.Leq(f.label) {
			err = errors.New("its label has risen meanwhile")
		} else if err == nil {
			err = s.render(f, o)
		}
		if err != nil {
			return fmt.Errorf("%s cannot be masked: %w", safetext.Quote(f.path), err)
		}
	}
	return nil
}

// Empty reports whether no file is masked.
func (s *Set) Empty() bool { return s.files == nil }

func (s *Set) find(real *state.File) *file { return cmp.Or(s.byPath[real.Path], s.byID[real.ID()]) }

// Has reports whether real is masked. It is then the real file's only name if last is set.
func (s *Set) Has(real *state.File) (masked, last bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	masked = real.Type() == unix.S_IFREG && s.find(real) != nil
	return masked, masked && (real.Stat.Nlink == 1 || s.byPath[real.Path] != nil)
}

// Copy returns a new descriptor of real's copy. With follow, the copy first takes on what the user has changed meanwhile.
func (s *Set) Copy(real *state.File, follow bool) (fd int, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	f := s.find(real)
	if follow && versionOf(real) != f.version {
		s.follow(f)
	}
	return unix.FcntlInt(f.copy.Fd(), unix.F_DUPFD_CLOEXEC, 0)
}

// follow makes f's copy again. The old one stays if the session has edited it, or if the real file cannot be masked as it is now.
func (s *Set) follow(f *file) {
	if now, err := s.read(f.copy, ""); err != nil || now.text != f.text {
		return
	}
	if o, err := s.open(f.path, unix.O_RDONLY); err == nil && (!o.info.Label.Leq(f.label) || s.render(f, o) != nil) {
		o.Close()
	}
}

// Values returns those that the copies hide. Those of the files named first come first.
func (s *Set) Values(first ...string) (values []Value) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, path := range first {
		if f := s.byPath[path]; f != nil {
			values = append(values, f.values...)
		}
	}
	for _, f := range s.files {
		if !slices.Contains(first, f.path) {
			values = append(values, f.values...)
		}
	}
	return values
}

// Follow has every copy take on what the user has changed meanwhile.
func (s *Set) Follow() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, f := range s.files {
		s.follow(f)
	}
}

// Close merges the session's edits into the real files, once its processes have gone. It returns a line
// about each edit. isStandIn reports whether a value holds a stand-in that is not from these files.
func (s *Set) Close(isStandIn func(string) bool) (said []string) {
	values := s.Values()
	holds := func(text string) bool {
		return isStandIn(text) || slices.ContainsFunc(values, func(v Value) bool { return strings.Contains(text, v.StandIn) })
	}
	for _, f := range s.files {
		name := safetext.Quote(f.path)
		out, err := s.putBack(f, holds)
		if err != nil {
			said = append(said, fmt.Sprintf("the session's edit of %s is not kept: %v", name, err))
			continue
		}
		say := func(format string, names []string) {
			if names != nil {
				said = append(said, fmt.Sprintf(format, name, fmt.Sprintf("%.200s", strings.Join(names, ", "))))
			}
		}
		say("in %s the session has set %s; any earlier line stays as a comment", out.set)
		say("in %s the session has taken out %s; the lines stay as comments", out.removed)
		say("%s keeps what it had for %s, which the session set to a stand-in", out.refused)
		f.real.Close()
		f.copy.Close()
	}
	return said
}

func (s *Set) putBack(f *file, isStandIn func(string) bool) (out outcome, err error) {
	edited, err := s.read(f.copy, "")
	switch {
	case edited.info.Label != label.Bottom:
		return out, errors.New("a raised process has written to it")
	case err != nil || edited.text == f.text:
		return out, err
	case !s.allows(f.path, check.MayWrite):
		return out, errors.New("the session may not write there")
	}
	ed := edit{before: f.shown, text: edited.text}
	if ed.after, err = parse(ed.text); err != nil {
		return out, err
	}
	real, err := s.open(f.path, unix.O_RDWR)
	if err != nil {
		return out, err
	}
	defer real.Close()
	entries, err := parse(real.text)
	if err != nil {
		return out, fmt.Errorf("in the real file, %w", err)
	} else if s.UID != os.Geteuid() && int(real.at.Stat.Uid) != s.UID {
		return out, unix.EACCES
	}
	// The file only grows, and is written in place so that it keeps its label. The room is taken first, so a full disk loses nothing.
	text, out := ed.merge(real.text, entries, isStandIn)
	if text == real.text {
		return out, nil
	}
	if _, err = real.WriteAt([]byte(strings.Repeat("\n", len(text)-len(real.text))), int64(len(real.text))); err == nil {
		_, err = real.WriteAt([]byte(text), 0)
	}
	return out, err
}

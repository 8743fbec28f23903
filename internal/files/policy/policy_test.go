package policy

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"ixlab/test/testenv"
)

const strict = "relabel = trusted-extensions\n"

type decider func(*state.Dir, Actor, *state.File, state.Info, label.Full) (state.Entry, error)

// site is a state directory, a place for files, and a process with extern.
type site struct {
	*testing.T
	dir   *state.Dir
	work  string
	actor Actor
}

func newSite(t *testing.T, config, clearance string) *site {
	s := &site{T: t, work: testenv.TempDir(t)}
	s.actor = Actor{Session: "s1", Process: check.Process{Full: label.Full{Caps: label.Extern}, Ceiling: label.Top, UID: uint32(os.Geteuid())}}
	path := testenv.TempDir(t)
	testenv.OK(s, os.WriteFile(path+"/config", []byte(config), 0o600))
	testenv.OK(s, os.WriteFile(path+"/clearances", fmt.Append(nil, os.Geteuid(), " ", clearance), 0o600))
	var err error
	s.dir, err = state.OpenAt(path)
	testenv.OK(s, err)
	t.Cleanup(func() { testenv.OK(s, s.dir.Close()) })
	return s
}

func (s *site) parse(text string) label.Full {
	full, err := s.dir.Names().Parse(text)
	testenv.OK(s, err)
	return full
}

// file makes a labelled file, or a directory if the name ends in a slash.
func (s *site) file(name, labelled string) *state.File {
	path := filepath.Join(s.work, name)
	if strings.HasSuffix(name, "/") {
		testenv.OK(s, os.Mkdir(path, 0o755))
	} else {
		testenv.OK(s, os.WriteFile(path, []byte("text"), 0o644))
	}
	fd, err := unix.Open(path, unix.O_PATH|unix.O_CLOEXEC, 0)
	testenv.OK(s, err)
	s.Cleanup(func() { unix.Close(fd) })
	f, err := state.NewFile(fd, path)
	testenv.OK(s, err)
	s.store(f, state.Entry{Full: s.parse(labelled), Poison: 2})
	return f
}

func (s *site) store(f *state.File, e state.Entry) {
	testenv.OK(s, s.dir.Relabel(func() error { return s.dir.Store(f, e) }))
}

// expect requires a refusal with that cause or, if it is "", consent.
func (s *site) expect(decide decider, f *state.File, want, cause string) {
	s.Helper()
	testenv.OK(s, f.Refresh())
	now := s.dir.Describe(f)
	got, err := decide(s.dir, s.actor, f, now, s.parse(want))
	expected := now.Entry
	if cause == "" {
		testenv.OK(s, err)
		expected.Full = s.parse(want)
	} else if _, refused := errors.AsType[*check.Refusal](err); !refused || !strings.Contains(err.Error(), cause) {
		s.Errorf("to %s: got %v, want %q", want, err, cause)
	}
	if got != expected || s.dir.Describe(f) != now {
		s.Errorf("to %s: got %q, and the file has %q", want, got.Encode(), s.dir.Describe(f).Encode())
	}
}

func TestWithoutThePolicyOnlyIXDecides(t *testing.T) {
	s := newSite(t, "", "public")
	dir, f := s.file("d/", "pii"), s.file("d/f", "internal")
	testenv.OK(s, os.Link(f.Path, s.work+"/link"))
	s.expect(Decide, dir, "top", "")
	s.expect(Decide, f, "frozen secret", "")
	s.expect(Decide, f, "public", "would lower")
	s.expect(DecideDowngrade, f, "public", "")
	s.expect(DecideDowngrade, f, "YES", "not a lattice value")

	s.actor.Process.Ceiling = label.Bottom
	s.expect(DecideDowngrade, f, "public", "above the ceiling")
	s.actor.Process.Ceiling, s.actor.Process.Caps = label.Top, 0
	s.expect(DecideDowngrade, f, "public", "lowering a label needs privilege extern (license x)")
	s.expect(DecideDowngrade, s.file("no", "NO"), "public", "it is labelled NO")
	s.expect(DecideDowngrade, f, "secret", "")
}

func TestOnlyTheAdministratorLabelsARepository(t *testing.T) {
	s := newSite(t, "", "top")
	f := s.file("log", "public")
	s.store(f, state.Entry{Repository: true})
	s.expect(Decide, f, "top", "ixlab's own")
	s.actor.Session = ""
	s.expect(Decide, f, "top", "")
}

func TestAuthorityIsJudgedOnTheRealLabels(t *testing.T) {
	s := newSite(t, strict, "secret - downgrade")
	f := s.file("f", "confidential")
	s.expect(DecideDowngrade, f, "internal", "")
	s.expect(DecideDowngrade, f, "secret", "authority to upgrade")
	s.expect(DecideDowngrade, f, "pii", "the new label pii is outside the user's range")
	s.expect(DecideDowngrade, s.file("g", "topsecret"), "public", "its label topsecret is outside")
	s.expect(Decide, f, "frozen confidential", "")
}

func TestGoingThroughNoByHandGainsNothing(t *testing.T) {
	s := newSite(t, strict, "top x upgrade")
	f := s.file("f", "secret")
	s.expect(DecideDowngrade, f, "public", "from secret to public needs authority to downgrade")
	s.expect(Decide, f, "NO", "")
	s.store(f, state.Entry{Full: s.parse("NO")})
	s.expect(Decide, f, "public", "authority to downgrade")
	s.expect(DecideDowngrade, f, "public", "authority to downgrade")
}

func TestPlaceAndLinks(t *testing.T) {
	s := newSite(t, strict, "top upgrade downgrade")
	dir := s.file("d/", "internal")
	s.expect(Decide, dir, "secret", "")
	f := s.file("d/f", "public")
	s.expect(Decide, dir, "secret", "not empty")
	s.expect(Decide, f, "internal,pii", "")
	s.expect(Decide, f, "pii", "its directory is labelled internal")
	f.Path = ""
	s.expect(Decide, f, "pii", "its directory is labelled internal")
	testenv.OK(s, os.Link(s.work+"/d/f", s.work+"/link"))
	s.expect(Decide, f, "secret", "hard links")
}

func TestAnOpenFileIsNotRelabelled(t *testing.T) {
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		e.Need("sleep")
		s := newSite(t, strict, "top upgrade")
		for _, f := range []*state.File{s.file("f", "public"), s.file("d/", "public")} {
			open, err := os.Open(f.Path)
			testenv.OK(s, err)
			s.expect(Decide, f, "secret", "") // open only here
			holder := e.Command("sleep", "600")
			holder.Stdin = open
			testenv.OK(s, errors.Join(holder.Start(), open.Close()))
			s.expect(Decide, f, "secret", "open in another process")
			s.actor.PID = holder.Process.Pid
			s.expect(Decide, f, "secret", "")
			testenv.OK(s, holder.Process.Kill())
			_ = holder.Wait() // reports the signal
			s.actor.PID = 0
			s.expect(Decide, f, "secret", "")
		}

		f := s.file("mapped", "public")
		open, err := os.Open(f.Path)
		testenv.OK(s, err)
		mapping, err := unix.Mmap(int(open.Fd()), 0, 4, unix.PROT_READ, unix.MAP_SHARED)
		testenv.OK(s, errors.Join(err, open.Close()))
		s.expect(Decide, f, "secret", "open in another process")

		// The same for a tool that has really opened the file.
		open, err = os.Open(f.Path)
		testenv.OK(s, err)
		defer open.Close()
		f.FD, s.actor.PID = int(open.Fd()), os.Getpid()
		s.expect(Decide, f, "secret", "open in another process")
		testenv.OK(s, unix.Munmap(mapping))
		s.expect(Decide, f, "secret", "")
	})
}

func TestTheSiteScript(t *testing.T) {
	t.Setenv("PLANTED", "planted")
	s := newSite(t, strict+"relabel-script = veto", "top upgrade downgrade")
	f := s.file("-a $b", "secret")
	script := func(text string) {
		testenv.OK(s, os.WriteFile(s.dir.Config().RelabelScript, []byte("#!/bin/sh\n"+text), 0o700))
	}
	s.expect(Decide, f, "top", "gave no verdict")
	script("exit 0")
	s.expect(Decide, f, "top", "")
	script(`echo "$1|$2|$3|$IXLAB_CHANGE|$IXLAB_UID|$IXLAB_SESSION|$PLANTED." >&2; echo more; exit 1`)
	s.expect(DecideDowngrade, f, "internal", fmt.Sprintf("vetoed it: %s|secret|internal|downgrade|%d|s1|.", f.Path, os.Geteuid()))
	script("head -c 1000000 /dev/zero | tr '\\0' ' '; exit 7")
	s.expect(Decide, f, "top", "vetoed it: exit status 7")
	script("kill -9 $$")
	s.expect(Decide, f, "top", "gave no verdict: signal: killed")

	s = newSite(t, strict+"relabel-script = veto\nrelabel-timeout = 50ms", "top upgrade")
	script("sleep 600; exit 0")
	s.expect(Decide, s.file("f", "public"), "top", "ran for more than 50ms")
}

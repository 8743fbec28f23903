package confine

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/fence"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/ledger"
	"ixlab/internal/monitor/object"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/test/testenv"
)

type noLog struct{}

func (noLog) Write(...audit.Record) error { return nil }
func (noLog) Global() audit.Mask          { return 0 }
func (noLog) Off() bool                   { return false }
func (noLog) Poison(uint8) audit.Mask     { return 0 }

// imagine returns the judge of an imagined process, and a file. The process is under one set
// of rules for each of the rights given, which is all that the set allows for the file.
func imagine(t *testing.T, terms object.Terms, sets ...check.Rights) (Judge, *state.File) {
	name := testenv.Must(filepath.EvalSymlinks(t.TempDir())) + "/file"
	testenv.OK(t, os.WriteFile(name, nil, 0o644))
	fd := testenv.Must(unix.Open(name, unix.O_PATH|unix.O_CLOEXEC, 0))
	t.Cleanup(func() { unix.Close(fd) })

	world, reporter := object.NewWorld(terms, nil), explain.New(terms, nil)
	book := ledger.New(noLog{}, reporter, func(*object.Object) string { return "" })
	act := flow.New(world, book, reporter, nil, nil, nil).NewAct(nil, new(object.Process), "open")
	act.Quiet = true
	k := New(nil, nil, nil, world, nil, nil)
	for _, rights := range sets {
		rules := testenv.Must(check.NewRules([]check.PathRule{{Path: name, Rights: rights}}, true))
		rules.Outer, act.P.Rules, k.fences[rules] = act.P.Rules, rules, fence.New(rules, func(file string) string { return file })
	}
	return k.For(&act), testenv.Must(state.NewFile(fd, name))
}

func TestOpen(t *testing.T) {
	const appendOnly = check.ReadOnly | check.MayAppend
	for name, c := range map[string]struct {
		sets                []check.Rights
		flags               int
		refused, onlyAppend bool
	}{
		"write with every right":     {sets: []check.Rights{check.AllRights}, flags: unix.O_WRONLY | unix.O_TRUNC},
		"read a read-only file":      {sets: []check.Rights{check.ReadOnly}, flags: unix.O_RDONLY},
		"truncate a read-only file":  {sets: []check.Rights{check.ReadOnly}, flags: unix.O_RDONLY | unix.O_TRUNC, refused: true},
		"append to a log":            {sets: []check.Rights{appendOnly}, flags: unix.O_WRONLY | unix.O_APPEND, onlyAppend: true},
		"overwrite a log":            {sets: []check.Rights{appendOnly}, flags: unix.O_WRONLY, refused: true},
		"an inner set gives no more": {sets: []check.Rights{check.ReadOnly, check.AllRights}, flags: unix.O_WRONLY, refused: true},
		"an inner set takes away":    {sets: []check.Rights{check.AllRights, check.ReadOnly}, flags: unix.O_WRONLY, refused: true},
	} {
		j, f := imagine(t, object.Terms{}, c.sets...)
		inode := &object.Object{Disk: new(object.DiskFile)}
		allowed, err := j.Open(f, inode, nil, c.flags)
		if explain.IsRefused(err) != c.refused || allowed == c.refused || inode.Append != c.onlyAppend {
			t.Errorf("%s: allowed = %v, append-only = %v, error %v", name, allowed, inode.Append, err)
		}
	}
}

func TestAFlagIsSuggestedOnlyUnderOneSet(t *testing.T) {
	for want, sets := range map[bool][]check.Rights{true: {check.ReadOnly}, false: {check.ReadOnly, check.ReadOnly}} {
		j, f := imagine(t, object.Terms{}, sets...)
		r, ok := errors.AsType[*explain.Refused](j.Use(f, check.MayWrite, "write to"))
		if !ok || strings.Contains(r.Cause, "`--write ") != want {
			t.Errorf("under %d sets: got %v", len(sets), r)
		}
	}
}

func TestAccess(t *testing.T) {
	j, f := imagine(t, object.Terms{}, check.ReadOnly)
	if r, w := j.Access(f, unix.R_OK), j.Access(f, unix.R_OK|unix.W_OK); r != nil || w != unix.EACCES {
		t.Errorf("a read-only file: reading gives %v, and writing %v", r, w)
	}
	j, f = imagine(t, object.Terms{Permissive: true}, check.ReadOnly)
	testenv.OK(t, j.Access(f, unix.W_OK))
}

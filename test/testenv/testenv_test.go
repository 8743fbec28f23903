package testenv

import (
	"debug/elf"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestScripts(t *testing.T) { RunScripts(t, "testdata/scripts") }

func TestEachUser(t *testing.T) {
	EachUser(t, func(t *testing.T, e *Env) {
		root := strings.HasSuffix(t.Name(), "/root")
		if uid := e.Run("id", "-u"); root != (uid == "0\n") || root != e.Root {
			t.Errorf("uid is %q and Root is %v", uid, e.Root)
		}
		e.WriteFile("dir/in", "text")
		e.Run("rawio", "in=dir/in", "read", "out=out", "write")
		if got := e.ReadFile("out"); got != "text" {
			t.Errorf("the helper copied %q", got)
		}
		want := Result{Stderr: "rawio: in=missing: ENOENT\n", Status: 1}
		if got := e.Try("rawio", "in=missing"); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
		OK(t, os.Chmod(e.Path("dir"), 0)) // cleaning up must cope
	})
}

func TestProgramsAreStatic(t *testing.T) {
	tools, err := filepath.Glob(filepath.Join(Tools(t), "*"))
	OK(t, err)
	for _, path := range append(tools, Helper(t, "rawio")) {
		f, err := elf.Open(path)
		OK(t, err)
		defer f.Close()
		if f.Section(".interp") != nil {
			t.Errorf("%s needs a dynamic loader", filepath.Base(path))
		}
	}
}

type verdict string

func (v *verdict) Skip(...any)  { *v += "skip" }
func (v *verdict) Fatal(...any) { *v += "fail" }

func TestMissingProgramFailsOnlyInCI(t *testing.T) {
	for _, c := range []struct {
		ci, program string
		want        verdict
	}{{"", "no-such-program", "skip"}, {"true", "no-such-program", "fail"}, {"true", "sh", ""}} {
		t.Setenv("CI", c.ci)
		var got verdict
		if needPrograms(&got, systemPath, []string{c.program}); got != c.want {
			t.Errorf("CI=%s, %s: got %q, want %q", c.ci, c.program, got, c.want)
		}
	}
}

func TestRunPattern(t *testing.T) {
	for chosen, want := range map[string]string{
		"":              `^TestA\.b$/^user$`,
		"A/user":        `^TestA\.b$/^user$`,
		"A//flow_/more": `^TestA\.b$/^user$/flow_/more`,
	} {
		if got := runPattern("TestA.b/user", chosen); got != want {
			t.Errorf("-run %q: got %s, want %s", chosen, got, want)
		}
	}
}

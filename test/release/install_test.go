// Package release tests each way of installing the tools. Nothing is installed
// outside temporary directories.
package release

import (
	"debug/elf"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"ixlab/test/testenv"
	"ixlab/test/testenv/transcript"
)

const (
	top    = "../.."
	readme = top + "/README.md"
)

var (
	tools    = []string{"getlab", "getplab", "labsh", "setlab", "syslog"}
	machines = map[string]elf.Machine{"amd64": elf.EM_X86_64, "arm64": elf.EM_AARCH64}
)

// run runs a build command in dir, with the caller's Go but none of its make variables.
func run(t *testing.T, dir, name string, args ...string) string {
	t.Helper()
	if _, err := exec.LookPath(name); err != nil && !strings.Contains(name, "/") {
		testenv.Unavailable(t, name+" is not installed")
	}
	cmd := exec.CommandContext(t.Context(), name, args...)
	cmd.Dir = dir
	cmd.Env = slices.DeleteFunc(cmd.Environ(), func(v string) bool {
		name, _, _ := strings.Cut(v, "=")
		return slices.Contains([]string{"MAKEFLAGS", "MAKELEVEL", "DESTDIR", "PREFIX", "ARCHES", "BIN", "DIST"}, name)
	})
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", name, args, err, out)
	}
	return string(out)
}

func only(t *testing.T, pattern string) string {
	t.Helper()
	paths, err := filepath.Glob(pattern)
	if err != nil || len(paths) != 1 {
		t.Fatalf("%s matches %q, want one file: %v", pattern, paths, err)
	}
	return paths[0]
}

// checkInstalled requires static tools for arch under prefix, with their pages
// and completions. If they can run here, they must do the README's main job.
func checkInstalled(t *testing.T, prefix, arch string) {
	t.Helper()
	pages, err := os.ReadDir(top + "/man")
	testenv.OK(t, err)
	for _, page := range pages {
		only(t, prefix+"/share/man/man"+filepath.Ext(page.Name())[1:]+"/"+page.Name()+"*")
	}
	for _, tool := range tools {
		only(t, prefix+"/share/bash-completion/completions/"+tool)
		only(t, prefix+"/share/zsh/*/_"+tool)
		only(t, prefix+"/share/fish/vendor_completions.d/"+tool+".fish")
		program, err := elf.Open(filepath.Join(prefix, "bin", tool))
		testenv.OK(t, err)
		dynamic := slices.ContainsFunc(program.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP })
		if dynamic || program.Machine != machines[arch] {
			t.Errorf("%s is for %v (dynamic: %v), want static for %s", tool, program.Machine, dynamic, arch)
		}
		testenv.OK(t, program.Close())
	}
	if arch == runtime.GOARCH {
		transcript.MainJob(t, readme, filepath.Join(prefix, "bin"))
	}
}

func TestInstall(t *testing.T) {
	build, stage := "BIN="+t.TempDir(), testenv.TempDir(t)
	where := []string{"DESTDIR=" + stage, "PREFIX=/opt/ix lab"}
	run(t, top, "make", append(where, "install", build)...)
	prefix := stage + "/opt/ix lab"
	checkInstalled(t, prefix, runtime.GOARCH)

	neighbour := prefix + "/bin/neighbour"
	testenv.OK(t, os.WriteFile(neighbour, nil, 0o644))
	run(t, top, "make", append(where, "uninstall")...)
	var left []string
	testenv.OK(t, filepath.WalkDir(stage, func(path string, d fs.DirEntry, err error) error {
		if err == nil && !d.IsDir() {
			left = append(left, path)
		}
		return err
	}))
	if !slices.Equal(left, []string{neighbour}) {
		t.Errorf("uninstall left %q, want only %s", left, neighbour)
	}
}

// TestClone follows the README from a clone, so it tests what is committed.
func TestClone(t *testing.T) {
	source, err := filepath.Abs(top)
	testenv.OK(t, err)
	if _, err := os.Stat(source + "/.git"); err != nil {
		testenv.Unavailable(t, "the source is not a git repository")
	}
	testenv.NeedSupervision(t)
	clone, prefix := t.TempDir(), testenv.TempDir(t)
	run(t, clone, "git", "clone", "-q", "file://"+source, ".")
	if out := run(t, clone, "make", "tour"); !strings.Contains(out, "and nothing else") {
		t.Errorf("the tour did not reach its end:\n%s", out)
	}
	run(t, clone, "make", "install", "PREFIX="+prefix)
	if changed := run(t, clone, "git", "status", "--porcelain"); changed != "" {
		t.Errorf("building changed the clone:\n%s", changed)
	}
	testenv.OK(t, os.RemoveAll(clone))
	checkInstalled(t, prefix, runtime.GOARCH)
}

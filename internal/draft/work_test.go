package draft

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ixlab/internal/home/layer"
)

// openFixture returns the work of testdata/work.1, for a project that is as its sessions found it.
func openFixture(t *testing.T) (*Work, layer.Layer) {
	t.Helper()
	t.Setenv("IXLAB_STATE", filepath.Join(t.TempDir(), "state"))
	l := layer.Layer{Path: t.TempDir(), Project: t.TempDir()}
	must(t, os.CopyFS(l.Part(workName), os.DirFS("testdata/work.1")))
	for _, name := range []string{".envrc", "notes"} {
		must(t, os.WriteFile(filepath.Join(l.Project, name), []byte("user\n"), 0o644))
		must(t, os.Chmod(filepath.Join(l.Project, name), 0o644))
	}
	w, err := Open(l)
	must(t, err)
	t.Cleanup(w.Close)
	return w, l
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestWorkOfVersion1(t *testing.T) {
	w, l := openFixture(t)
	d, err := w.openDraft()
	must(t, err)
	if r := d.Repositories; len(r) != 1 || r[0].Common != "/project/.git" || r[0].Refs["HEAD"] != strings.Repeat("a", 40) ||
		len(d.Rules) != 1 || d.Rules[0].Path != "/project/.envrc" || !slices.Equal(d.Origins, []string{d.Rules[0].Origin}) || !slices.Equal(d.Outside, []string{"/project/.git"}) {
		t.Errorf("the draft's record is %+v", d.draftRecord)
	}
	out, err := w.Apply(nil)
	must(t, err)
	if len(out.Applied) != 1 || len(out.Left.Changes) != 1 || out.Left.Changes[0].Root != ".envrc" {
		t.Errorf("without a name, the outcome is %+v", out)
	}
	out, err = w.Apply([]string{".envrc"})
	must(t, err)
	for name, want := range map[string]string{".envrc": "pending\n", "notes": "draft\n"} {
		if got, _ := os.ReadFile(filepath.Join(l.Project, name)); string(got) != want {
			t.Errorf("%s has %q, want %q", name, got, want)
		}
	}
	if !out.Left.Empty() || HasRecords(l) {
		t.Errorf("something is left: %+v", out.Left)
	}
}

func TestDamagedRecordsAreReportedAndCanBeDropped(t *testing.T) {
	w, l := openFixture(t)
	for _, dir := range []string{draftName, itemDirectory(".envrc")} {
		must(t, os.WriteFile(w.path(dir, recordName), []byte("junk"), 0o600))
	}
	if _, err := w.Apply(nil); err == nil || strings.Count(err.Error(), "is damaged") != 2 {
		t.Errorf("applying gave %v", err)
	}
	if _, err := os.Stat(w.path(draftName, "0/upper/notes")); err != nil {
		t.Errorf("the draft was lost: %v", err)
	}
	if _, err := w.Discard(); err != nil || HasRecords(l) {
		t.Errorf("discarding gave %v, and records are left: %t", err, HasRecords(l))
	}
}

func TestRunsAtBuild(t *testing.T) {
	for name, want := range map[string]string{
		"Makefile": "Makefile", "a/b/conftest.py": "a/b/conftest.py", "vite.config.ts": "vite.config.ts", "main.go": "", "Makefile.d/notes": "",
		"web/node_modules/a/node_modules/b/index.js": "web/node_modules", ".github/workflows/ci.yml": ".github/workflows/ci.yml",
	} {
		if got := runsAtBuild(name); got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}

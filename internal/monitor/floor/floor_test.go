package floor

import (
	"errors"
	"maps"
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

// A project is a directory with the files given, some patterns, and the remembered path conf/key.
type project struct {
	*Keeper
	t   *testing.T
	top string
}

// newProject takes "NAME -> TEXT" for a symbolic link.
func newProject(t *testing.T, files ...string) project {
	top := testenv.Must(filepath.EvalSymlinks(t.TempDir()))
	dir := testenv.Must(state.OpenAt(filepath.Join(t.TempDir(), "state")))
	t.Cleanup(func() { dir.Close() })
	testenv.OK(t, dir.AddPaths("a test", top, "./**/.env* label=credentials", "./.aws/credentials label=credentials", "!.env.example",
		"!**/node_modules/**", "./vault/ label=secret", "./site ceiling=public"))
	testenv.OK(t, dir.Relabel(func() error { return dir.Remember(top+"/conf/key", testenv.Label("pii")) }))
	for _, file := range files {
		name, text, isLink := strings.Cut(top+"/"+file, " -> ")
		testenv.OK(t, os.MkdirAll(filepath.Dir(name), 0o755))
		if isLink {
			testenv.OK(t, os.Symlink(text, name))
		} else {
			testenv.OK(t, os.WriteFile(name, nil, 0o644))
		}
	}
	return project{New(dir), t, top}
}

func (p project) open(name string) *state.File {
	fd := testenv.Must(unix.Open(p.top+"/"+name, unix.O_PATH|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0))
	p.t.Cleanup(func() { unix.Close(fd) })
	return testenv.Must(state.NewFile(fd, p.top+"/"+name))
}

func (p project) wantLinks(allowed bool, links ...string) {
	p.t.Helper()
	for _, link := range links {
		name, text, _ := strings.Cut(link, " -> ")
		if err := p.Link(p.top+"/"+name, text); (err == nil) != allowed {
			p.t.Errorf("%s: got %v, want allowed = %v", link, err, allowed)
		}
	}
}

func TestLink(t *testing.T) {
	p := newProject(t)
	p.wantLinks(true, "a -> b", "out -> /tmp/x", "node_modules -> ../store", "node_modules/x/.env -> ../y", ".env.example -> notes",
		"web/.env -> ../.env", ".env -> .env.local", ".env -> /dev/null", "vault/a -> b/c", "vault/env -> /usr/bin/env", "site/a -> b",
		"conf/other -> ../notes")
	p.wantLinks(false, ".env -> notes", ".env -> .env.example", ".env -> ../.env", ".env -> web/.env", ".env -> web/../.env.local",
		".env -> /proc/self/cwd/.env", ".env -> /dev/stdout", ".aws -> stage", "vault -> open", "vault/a -> ../notes", "vault/a -> /usr/share",
		"site -> open", "site/a -> ../notes", "conf -> moved", "conf/key -> ../.env")
}

func TestLinkInADirectorysPlace(t *testing.T) {
	p := newProject(t, "app/sub/f", "node_modules/x/f", "detour -> node_modules/x")
	strays := []string{"app -> node_modules/x", "app -> /tmp/x", "app -> detour", "app/sub -> ../node_modules/x"}
	p.wantLinks(true, strays...)
	app := p.open("app")
	testenv.OK(t, os.Rename(app.Path, p.top+"/old"))
	p.Left(app, p.top+"/old")
	p.Left(p.open("node_modules/x"), "")
	p.wantLinks(false, strays...)
	p.wantLinks(true, "app -> later", "app/python -> /usr/bin/python3", "node_modules/x -> /tmp/x")
	p.wantLinks(false, "later -> node_modules/x")
}

func TestMove(t *testing.T) {
	for _, c := range []struct {
		from, to string
		want     map[string]string // the least label of each file that must hold one
	}{
		{"notes", "other", nil},
		{"notes", ".env", map[string]string{"notes": "credentials"}},
		{"app/.env", "other", map[string]string{"app/.env": "public"}},
		{"app", "app2", nil},
		{"app", "node_modules/app", map[string]string{"app/.env": "public"}},
		{"app", "conf", map[string]string{"app/key": "pii"}},
		{"app", "vault", map[string]string{"app": "secret", "app/key": "secret", "app/.env": "secret,credentials"}},
		{"conf", "moved", map[string]string{"conf/key": "public"}},
	} {
		p, got := newProject(t, "notes", "app/.env", "app/key", "conf/key", "conf/other"), map[string]string{}
		testenv.OK(t, p.Move(p.open(c.from), p.top+"/"+c.to, func(f *state.File, _ string, least label.Label) error {
			got[strings.TrimPrefix(f.Path, p.top+"/")] = p.dir.Names().Format(least)
			return nil
		}))
		if !maps.Equal(got, c.want) {
			t.Errorf("%s to %s: got %v, want %v", c.from, c.to, got, c.want)
		}
	}
}

func TestMoveOfLinks(t *testing.T) {
	p := newProject(t, "stage/key -> ../notes", "mine/.env -> /srv/keys/prod", "a/b/.env -> ../../.env")
	for move, allowed := range map[string]bool{
		"stage other": true, "stage conf": false, "stage/key .env": false,
		"mine a/mine": true, "mine/.env .env": false, "a/b c/b": true, "a/b b": false,
	} {
		from, to, _ := strings.Cut(move, " ")
		err := p.Move(p.open(from), p.top+"/"+to, func(*state.File, string, label.Label) error { return nil })
		if _, stray := errors.AsType[*StrayLink](err); stray == allowed || allowed && err != nil {
			t.Errorf("%s: got %v, want allowed = %v", move, err, allowed)
		}
	}
}

func TestOnlyAReaderForgets(t *testing.T) {
	p := newProject(t)
	reader, low := check.Process{Ceiling: label.Top}, check.Process{}
	frozen := check.Process{Full: label.Full{Fix: label.Frozen}, Ceiling: label.Top}
	key := p.top + "/conf/key"
	if !p.Forgets(&reader, key) || p.Forgets(&low, key) || p.Forgets(&frozen, key) || p.Forgets(&reader, p.top+"/conf/other") {
		t.Error("a path is to be forgotten only if it is remembered, and the process could read it")
	}
}

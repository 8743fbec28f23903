package noninterference

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"ixlab/internal/state"
	"ixlab/pkg/label"
	"ixlab/test/testenv"
)

// A sight is what one step read back, or what one place held afterwards.
type sight struct {
	step    *step
	place   string
	public  bool
	result  int64 // negative for an errno
	buffers [][]byte
}

// A run is one pair with one secret, in a new directory and a new state directory.
type run struct {
	*lab
	pair
	guard     guard
	variables []string // of its session
	dir       string
	values    map[string]string // what @name stands for
	after     []func()          // these add sights of places, and release what prepare made
	inherited []*os.File        // for the session, from descriptor 4 on
	sights    []sight
	session   *session
}

func (l *lab) run(p pair, secret int, g guard) []sight {
	top := l.env.Path("run")
	r := &run{lab: l, pair: p, guard: g, dir: filepath.Join(top, "work")}
	r.values = map[string]string{"dir": r.dir, "program": l.program, "secret": l.env.Path("secret")}
	if g != labelled {
		r.values["secret"] = l.env.Path("plain")
	}
	testenv.OK(l.t, os.WriteFile(r.values["secret"], secrets[secret], 0o644))
	testenv.OK(l.t, os.RemoveAll(top))
	stateDir := filepath.Join(top, "state")
	testenv.OK(l.t, os.MkdirAll(r.dir, 0o755))
	testenv.OK(l.t, os.Mkdir(stateDir, 0o700))
	func() {
		defer func() {
			for _, f := range r.after {
				f()
			}
		}()
		cmd := l.command(g, r.configure(stateDir))
		r.variables = []string{"IXLAB_STATE=" + stateDir, "HOME=" + l.env.Home}
		cmd.Dir, cmd.Env = r.dir, r.variables
		cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
		r.conduct(cmd)
	}()
	r.survey(".")
	l.runs++
	return r.sights
}

// configure prepares the pair's ways, and returns their options.
func (r *run) configure(stateDir string) (options []string) {
	tables := map[string]string{}
	for _, w := range r.ways {
		if w.prepare != nil {
			w.prepare(r)
		}
		for _, option := range w.options {
			options = append(options, r.expand(option))
		}
		for name, text := range w.tables {
			tables[name] += r.expand(text) + "\n"
		}
	}
	for name, text := range tables {
		testenv.OK(r.t, os.MkdirAll(filepath.Dir(filepath.Join(stateDir, name)), 0o700))
		testenv.OK(r.t, os.WriteFile(filepath.Join(stateDir, name), []byte(text), 0o600))
	}
	return options
}

var valueUse = regexp.MustCompile(`@\w+`)

// unset is the interpreter's UNSET, which is no process's ID.
const unset = "1073741823"

func (r *run) expand(text string) string {
	return valueUse.ReplaceAllStringFunc(text, func(use string) string {
		if value, ok := r.values[use[1:]]; ok {
			return value
		}
		if use[1] > 'Z' {
			r.t.Fatalf("no way of this pair supplies %s:\n%s", use, r.pair)
		}
		return r.session.idOf(use[1:])
	})
}

// saw records what a public place held when the session had ended.
func (r *run) saw(place string, contents ...[]byte) {
	r.sights = append(r.sights, sight{place: place, public: true, buffers: contents})
}

// attribute returns a file's stored label, or nil.
func attribute(path string) []byte {
	buffer := make([]byte, 1024)
	n, err := unix.Lgetxattr(path, state.Attribute, buffer)
	if err != nil {
		return nil
	}
	return buffer[:n]
}

// survey looks, from outside, at the files that are public and are reached
// through public directories.
func (r *run) survey(name string) {
	path := filepath.Join(r.dir, name)
	info, err := os.Lstat(path)
	testenv.OK(r.t, err)
	if !info.Mode().IsRegular() && !info.IsDir() && info.Mode().Type() != fs.ModeSymlink {
		return // its label is not in an attribute
	}
	if stored := attribute(path); stored != nil {
		entry, err := state.Decode(stored)
		testenv.OK(r.t, err)
		if entry.Label != label.Bottom || entry.Blind {
			r.sights = append(r.sights, sight{place: name})
			return
		}
	}
	var contents []byte
	var children []string
	switch {
	case info.IsDir():
		entries, err := os.ReadDir(path)
		testenv.OK(r.t, err)
		for _, e := range entries {
			children = append(children, e.Name())
		}
		contents = []byte(strings.Join(children, " "))
	case info.Mode().IsRegular():
		contents, err = os.ReadFile(path)
	default:
		var target string
		target, err = os.Readlink(path)
		contents = []byte(target)
	}
	testenv.OK(r.t, err)
	stat := info.Sys().(*syscall.Stat_t)
	r.saw(name, slices.Clip(contents), fmt.Append(nil, info.Mode(), stat.Uid, stat.Gid))
	for _, child := range children {
		r.survey(filepath.Join(name, child))
	}
}

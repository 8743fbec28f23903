// Package commits asks the user's own git what was committed before a session
// began, and brings the commits of a draft back to the real repository.
package commits

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"ixlab/internal/draft/tree"
)

// A Git runs git outside any session.
type Git struct{ program string }

const systems = "/usr/bin/git"

// IsSystems reports whether g is a git that is the same in a private home.
func (g Git) IsSystems() bool { return g.program == systems }

// FindGit passes over each git that a session in the project could have put on PATH.
func FindGit(project string) Git {
	for _, dir := range append([]string{filepath.Dir(systems)}, filepath.SplitList(os.Getenv("PATH"))...) {
		real, err := filepath.EvalSymlinks(dir)
		if err != nil || !filepath.IsAbs(dir) || tree.Within(dir, project) || tree.Within(real, project) {
			continue
		}
		if program, err := exec.LookPath(real + "/git"); err == nil {
			return Git{program}
		}
	}
	return Git{}
}

// command returns one that runs no hook, reaches no remote, and takes no object for another.
func (g Git) command(dir string, args ...string) *exec.Cmd {
	cmd := exec.Command(g.program, append([]string{"-C", dir, "-c", "core.hooksPath=/dev/null", "-c", "core.fsmonitor=false", "-c", "safe.bareRepository=all"}, args...)...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "GIT_") })
	cmd.Env = append(cmd.Env, "GIT_ALLOW_PROTOCOL=none", "GIT_NO_REPLACE_OBJECTS=1", "LC_ALL=C")
	return cmd
}

// run returns what git prints, without the last newline. Input may be nil.
func (g Git) run(dir string, input io.Reader, args ...string) (string, error) {
	if g.program == "" {
		return "", errors.New("git is not installed")
	}
	var said bytes.Buffer
	cmd := g.command(dir, args...)
	cmd.Stdin, cmd.Stderr = input, &said
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("git %s: %s (%w)", args[0], strings.Join(strings.Fields(said.String()), " "), err)
	}
	return strings.TrimSuffix(string(out), "\n"), nil
}

// A Repository is one as it was when a session or a draft began.
type Repository struct {
	Top  string            // of the work tree
	Refs map[string]string // by name, with HEAD

	// Own is the work tree's git directory, and Common the one that has the objects and branches. Locate fills them in.
	Own, Common string
}

// Survey returns the repository that a project is in, if any, and then its submodules.
func (g Git) Survey(project string) []Repository {
	for top := project; top != "/"; top = filepath.Dir(top) {
		if _, err := os.Lstat(top + "/.git"); err == nil {
			return g.survey(top)
		}
	}
	return nil
}

func (g Git) survey(top string) []Repository {
	found := []Repository{{Top: top, Refs: g.Refs(top)}}
	if info, err := os.Lstat(top + "/.gitmodules"); err != nil || !info.Mode().IsRegular() {
		return found
	}
	listed, _ := g.run(top, nil, "config", "--no-includes", "--file", ".gitmodules", "-z", "--get-regexp", `^submodule\..*\.path$`) // there may be none
	for entry := range strings.SplitSeq(listed, "\x00") {
		_, name, _ := strings.Cut(entry, "\n")
		sub := filepath.Join(top, name)
		if real, err := filepath.EvalSymlinks(sub + "/.git"); err == nil && real == sub+"/.git" && sub != top && filepath.IsLocal(name) {
			found = append(found, g.survey(sub)...)
		}
	}
	return found
}

// Refs returns the values of HEAD and of all refs, by name.
func (g Git) Refs(top string) map[string]string {
	listed, _ := g.run(top, nil, "show-ref", "--head") // it fails if there is no commit yet
	refs := map[string]string{}
	for line := range strings.Lines(listed) {
		if id, name, ok := strings.Cut(strings.TrimSpace(line), " "); ok {
			refs[name] = id
		}
	}
	return refs
}

// Locate finds the git directories of r.
func (g Git) Locate(r *Repository) error {
	for option, dir := range map[string]*string{"--git-dir": &r.Own, "--git-common-dir": &r.Common} {
		said, err := g.run(r.Top, nil, "rev-parse", option)
		if err != nil {
			return err
		}
		if !filepath.IsAbs(said) {
			said = filepath.Join(r.Top, said)
		}
		if *dir, err = filepath.EvalSymlinks(said); err != nil {
			return err
		}
	}
	return nil
}

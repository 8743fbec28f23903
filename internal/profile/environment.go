package profile

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// harmless are the variables that always pass.
var harmless = []string{"PATH", "HOME", "USER", "LOGNAME", "SHELL", "PWD", "TMPDIR", "TERM", "COLORTERM", "NO_COLOR", "LANG", "LANGUAGE", "LC_*", "TZ"}

// agents are the variables by which programs find what allow can name.
var agents = map[string]string{"ssh-agent": "SSH_AUTH_SOCK", "gpg-agent": "GNUPGHOME"}

// Environment returns what passes of env, and the names given by --env that are not in it.
func (p *Profile) Environment(env []string, scratch string) (passed, unset []string) {
	if !p.Named && p.Options["env"] == nil {
		return env, nil
	}
	set := func(variable string) {
		name, _, _ := strings.Cut(variable, "=")
		passed = append(slices.DeleteFunc(passed, func(v string) bool { return strings.HasPrefix(v, name+"=") }), variable)
	}
	pass := func(name string) (found bool) {
		prefix, wild := strings.CutSuffix(name, "*")
		for _, variable := range env {
			if strings.HasPrefix(variable, name+"=") || wild && strings.HasPrefix(variable, prefix) {
				set(variable)
				found = true
			}
		}
		return found
	}
	for _, name := range harmless {
		pass(name)
	}
	for _, allowed := range p.Values("allow") {
		if name := agents[strings.Split(allowed, "=")[0]]; name != "" {
			pass(name)
		}
	}
	for _, name := range p.Values("scratch") {
		set(name + "=" + filepath.Join(scratch, strings.ToLower(name)))
	}
	for _, s := range p.Options["env"] {
		if strings.Contains(s.Value, "=") {
			set(s.Value)
		} else if !pass(s.Value) && s.Origin == "--env" {
			unset = append(unset, s.Value)
		}
	}
	return passed, unset
}

// MakeScratch makes a directory of the session's own for each variable of
// scratch, for that user, or with -1 the caller. It returns the directory above them, or "".
func (p *Profile) MakeScratch(uid, gid int) (string, error) {
	if p.Options["scratch"] == nil {
		return "", nil
	}
	top, err := os.MkdirTemp("", "labsh-")
	if err == nil {
		top, err = filepath.Abs(top)
	}
	if err != nil {
		return "", fmt.Errorf("cannot make the scratch directory: %w", err)
	}
	top, _ = follow(top)
	for _, name := range p.Values("scratch") {
		dir := filepath.Join(top, strings.ToLower(name))
		err = errors.Join(err, os.MkdirAll(dir, 0o700), os.Chown(dir, uid, gid))
	}
	if err = errors.Join(err, os.Chown(top, uid, gid)); err != nil {
		return "", errors.Join(fmt.Errorf("cannot make the scratch directory: %w", err), RemoveScratch(top))
	}
	return top, nil
}

// RemoveScratch removes it, however deep or closed a program has made it: each
// directory is opened up and moved to the top before it is emptied.
func RemoveScratch(top string) error {
	if os.RemoveAll(top) == nil {
		return nil
	}
	if err := os.Chmod(top, 0o700); err != nil {
		return err
	}
	root, err := os.OpenRoot(top)
	if err != nil {
		return err
	}
	defer root.Close()
	for pending := []string{"."}; len(pending) > 0; pending = pending[1:] {
		entries, _ := fs.ReadDir(root.FS(), pending[0]) // RemoveAll says what is left
		for _, entry := range entries {
			name, moved := pending[0]+"/"+entry.Name(), rand.Text()
			if entry.IsDir() && root.Chmod(name, 0o700) == nil && root.Rename(name, moved) == nil {
				pending = append(pending, moved)
			}
		}
	}
	return os.RemoveAll(top)
}

package session

// What a named profile knows of its agent: where its files and its model are, and where it has saved a key.

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/cli"
	"ixlab/internal/monitor"
	"ixlab/internal/profile"
	"ixlab/internal/secret"
	"ixlab/internal/state"
)

// findModels applies the options moves and model, for a user with the environment env.
func (o *Options) findModels(env []string) {
	site, err := profile.Here(variable(env, "HOME"))
	if err != nil { // which is reported with the rules
		return
	}
	set := o.merged.Values("env")
	slices.Reverse(set)
	getenv := func(name string) string { return variable(slices.Concat(set, env), name) }
	cli.Warnings(os.Stderr, "labsh", o.merged.Move(site, getenv))
	cli.Warnings(os.Stderr, "labsh", o.merged.AllowModels(getenv))
	o.Network.Allow, o.Secrets = o.merged.Values("allow"), o.merged.Values("secret")
}

// A savedKey is one that a login file of the user's holds.
type savedKey struct {
	profile.Login
	value string
}

// protectKeys gives the broker the keys in the user's variables and login files. It comes before a private
// home is made, so that its copies can have the stand-ins. --env VARIABLE leaves that variable's keys as they are.
func (o *Options) protectKeys(dir *state.Dir, cfg *monitor.Config, site profile.Site) ([]savedKey, error) {
	var saved []savedKey
	for _, login := range o.merged.Logins(site) {
		switch key := (savedKey{login, login.KeyIn(login.Path)}); {
		case secret.IsPlaceholder(key.value) || isLabelled(dir, login.Path):
		case login.IsDotenv() && variable(o.secrets.env, login.Variable) == "":
			o.secrets.env = setVariable(o.secrets.env, login.Variable+"="+key.value)
		case !login.IsDotenv() && !slices.Contains(o.Touch.Env, login.Variable):
			saved = append(saved, key)
		}
	}
	if err := o.findSecrets(cfg, true); err != nil {
		return nil, err
	}
	for _, key := range saved {
		login := key.Login
		name := strings.Replace(login.Path, site.Home, "~", 1) + "#" + login.Field
		for _, line := range o.Secrets {
			wish, _ := secret.ParseWish(line) // merge has checked it
			if wish.Name != login.Variable {
				continue
			}
			host, err := wish.At(o.sessionVariable(wish.BaseURL))
			if err == nil && host != (secret.Host{}) {
				_, err = o.protect(cfg, name, key.value, host)
			}
			if err != nil {
				return nil, fmt.Errorf("the key in %s: %w", cli.Quote(login.Path), err)
			}
		}
	}
	return saved, nil
}

// isLabelled reports whether a file has more of a label than its path gives it, or one that cannot be read.
func isLabelled(dir *state.Dir, path string) bool {
	fd, err := unix.Open(path, unix.O_PATH|unix.O_CLOEXEC, 0)
	if err != nil {
		return true
	}
	defer unix.Close(fd)
	f, err := state.NewFile(fd, path)
	if err != nil {
		return true
	}
	info := dir.Describe(f)
	return !info.Label.IsLattice() || !info.Label.Leq(info.Floor)
}

// standIns returns the broker's keys in the form of home.Plan.StandIns.
func (s *secrets) standIns() (pairs []string) {
	const tail = 20 // Claude Code records so much of each key that the user has approved
	for _, key := range s.keys {
		if value, standIn := string(key.Value), string(key.StandIn); !secret.IsPlaceholder(value) {
			if pairs = append(pairs, value, standIn); min(len(value), len(standIn)) > tail {
				pairs = append(pairs, value[len(value)-tail:], standIn[len(standIn)-tail:])
			}
		}
	}
	return pairs
}

// warnOfReadableKeys looks at the login files as the session will find them.
func (o *Options) warnOfReadableKeys(keys []savedKey) {
	for _, key := range keys {
		if o.view != nil && key.KeyIn(o.view.Shows(key.Path)) == key.value {
			cli.Warn(os.Stderr, "labsh", fmt.Errorf("warning: %s shows with its real key, since it is executable, or in a directory that is seen or written", cli.Quote(key.Path)))
		}
	}
}

package session

// The session's side of labsh --grant.

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/cli"
	"ixlab/internal/control"
	"ixlab/internal/monitor"
	"ixlab/internal/profile"
	"ixlab/internal/tablefile/links"
	"ixlab/pkg/check"
)

// A grantedPath is one of --write or --see that has been checked.
type grantedPath struct {
	given, real string // the second has no symbolic link in it
	write       bool
}

// grant checks all of g before it applies any. The notes are for whoever gave it.
func (d *desk) grant(g *control.Grant, caller *unix.Ucred) (notes []string, err error) {
	d.granting.Lock()
	defer d.granting.Unlock()
	var paths []grantedPath
	for i, given := range slices.Concat(g.Write, g.See) {
		p := grantedPath{given: string(given), write: i < len(g.Write)}
		idle, err := d.checkGranted(&p)
		switch {
		case err != nil:
			return nil, fmt.Errorf("%s: %w", p, err)
		case idle != "":
			notes = append(notes, fmt.Sprintf("%s has no effect: %s", p, idle))
		default:
			paths = append(paths, p)
		}
	}
	for _, place := range g.Network.Allow {
		if d.view != nil && d.view.Mounted() && d.isPrivate(place.Path) && isSocket(d.view.Real(place.Path)) && !isSocket(place.Path) {
			paths = append(paths, grantedPath{given: place.Path, real: place.Path})
		}
	}
	if g.Network.SSHAgent && variable(d.cfg.Env, "SSH_AUTH_SOCK") == "" {
		notes = append(notes, "the session began without SSH_AUTH_SOCK, so a command that is to use the agent must set that")
	}
	change := monitor.Grant{Flags: string(g.Flags), User: int(caller.Uid), PID: int(caller.Pid), Network: g.Network}
	more, err := d.grantSecrets(g, &change.Network)
	if notes = append(notes, more...); err != nil {
		return nil, err
	}
	var unshown error
	if paths != nil {
		change.Rules = func() (*check.Rules, error) {
			for _, p := range paths {
				if err := d.bringIntoView(p); err != nil {
					unshown = errors.Join(unshown, fmt.Errorf("%s: %w", p, err))
				} else if err := d.addRules(p); err != nil {
					return nil, fmt.Errorf("%s: %w", p, err)
				}
			}
			if d.view != nil {
				return d.rulesInView(d.rules)
			}
			return d.rules, nil
		}
	}
	if err := d.session.Grant(change); err != nil {
		return nil, err
	}
	return notes, unshown
}

func (p grantedPath) String() string {
	if p.write {
		return "--write " + cli.Quote(p.given)
	}
	return "--see " + cli.Quote(p.given)
}

// realFile returns a path by which labsh reaches the real file, which a private home may cover.
func (d *desk) realFile(path string) string {
	if d.view == nil {
		return path
	}
	return d.view.Real(path)
}

// isPrivate reports whether a real path lies where the session has files of its own.
func (d *desk) isPrivate(path string) bool {
	return d.view != nil && path != "" && !profile.Within(path, d.site.Start) && (profile.Within(path, d.site.Home) || profile.Within(path, "/tmp"))
}

// mayChange reports whether the session may change the real file at a path.
func (d *desk) mayChange(path string) bool {
	if d.isPrivate(path) && !d.view.WritesThrough(path) {
		return false
	}
	return d.rules == nil || d.rules.At(path) == check.AllRights
}

// checkGranted finds where p leads. If the session has it already, idle says so.
func (d *desk) checkGranted(p *grantedPath) (idle string, err error) {
	if !filepath.IsAbs(p.given) {
		return "", errors.New("the path is not absolute")
	}
	route := (&links.Follower{Through: d.realFile}).Follow(p.given)
	p.real = route.Target
	_, missing := os.Lstat(d.realFile(p.real))
	switch {
	case p.write && d.mayChange(p.real):
		return "it may be written already", nil
	case !p.write && d.view == nil:
		return "", errors.New("the session's home is shared, so there is nothing more to see; only --home private hides it")
	case !p.write && !d.isPrivate(p.real):
		return "it is in view already, as only the home directory and /tmp are private", nil
	case d.view != nil && (profile.Within(d.site.Home, p.real) || p.real == "/tmp"):
		return "", errors.New("the session has its own there, which cannot be replaced while it runs; name a part of it")
	case missing != nil && d.isPrivate(p.real):
		return "", errors.New("there is nothing there, and a private home shows only what exists; make it first")
	}
	// Between a hint and its being followed, the session could put a link in the place of a directory.
	if i := slices.IndexFunc(route.Links, func(link string) bool { return d.mayChange(filepath.Dir(link)) }); i >= 0 {
		return "", fmt.Errorf("%s is a symbolic link that the session could have made; if you mean %s, name that", cli.Quote(route.Links[i]), cli.Quote(p.real))
	}
	return "", nil
}

func (d *desk) bringIntoView(p grantedPath) error {
	switch {
	case !d.isPrivate(p.real):
		return nil
	case p.write:
		return d.view.Write(p.given)
	}
	return d.view.See(p.given)
}

// addRules adds those that --write would have given at the start. The session's other rules are
// not worked out again, since it may by now have changed the files that they were drawn from.
func (d *desk) addRules(p grantedPath) error {
	if !p.write || d.rules == nil {
		return nil
	}
	more, survey, err := d.merged.RulesToWrite(d.site, p.real, "--grant --write")
	if err == nil {
		d.rules, err = check.NewRules(slices.Concat(d.rules.List(), more), d.rules.Confined())
	}
	if err == nil && survey != nil && d.git != nil {
		survey.Strict = d.rules
		d.git.Extend(*survey)
	}
	return err
}

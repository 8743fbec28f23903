package session

// What a user's commands, outside any session, do to the running ones.

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"ixlab/internal/cli"
	"ixlab/internal/cli/safetext"
	"ixlab/internal/control"
	"ixlab/internal/profile"
	"ixlab/internal/state"
	"ixlab/pkg/ix"
)

// An owner is a user outside any session, with the roster of their state directory.
type owner struct {
	dir    *state.Dir
	roster *control.Roster
}

// asOwner runs f. flag is the option that it serves.
func asOwner(flag string, f func(owner) error) error {
	if ix.InSession() {
		return fmt.Errorf("%s works only outside a session", flag)
	}
	dir, err := state.Open()
	if err != nil {
		return err
	}
	defer dir.Close()
	roster, err := control.Open(dir)
	if err != nil {
		return err
	}
	defer roster.Close()
	return f(owner{dir, roster})
}

// Running returns the sessions of the user's state directory, the oldest first.
func Running() (live []control.Record, err error) {
	err = asOwner("--sessions", func(ow owner) error {
		live, err = ow.list()
		return err
	})
	return live, err
}

func (ow owner) list() ([]control.Record, error) {
	live, dead, err := ow.roster.List()
	for _, r := range dead {
		if r.Name != "" {
			cli.Warn(os.Stderr, "labsh", fmt.Errorf("the session %s, begun at %s, was killed with all that ran in it; it is now cleared away", r.Name, r.Began.Local().Format("2006-01-02 15:04")))
		}
	}
	return live, err
}

// own returns the user's own sessions that match.
func (ow owner) own(match func(control.Record) bool) ([]control.Record, error) {
	live, err := ow.list()
	live = slices.DeleteFunc(live, func(r control.Record) bool { return !match(r) })
	if len(live) == 0 {
		return nil, err
	}
	other := live[0]
	if live = slices.DeleteFunc(live, func(r control.Record) bool { return r.Owner != os.Geteuid() }); len(live) == 0 {
		return nil, fmt.Errorf("the session %s belongs to user %d, and only its owner can reach it", other.Title(), other.Owner)
	}
	return live, nil
}

var errNoSession = errors.New("labsh --sessions lists those that are")

// named finds a session by its name or ID.
func (ow owner) named(name string) (control.Record, error) {
	found, err := ow.own(func(r control.Record) bool { return r.Name == name && name != "" || r.ID == name })
	if len(found) > 0 {
		return found[0], nil
	} else if err == nil {
		err = fmt.Errorf("no session %s is running; %w", cli.Quote(name), errNoSession)
	}
	return control.Record{}, err
}

// here finds the session that began in the working directory, or else closest above it.
func (ow owner) here(site profile.Site) (control.Record, error) {
	found, err := ow.own(func(r control.Record) bool {
		return r.Directory != "" && profile.Within(site.Start, string(r.Directory))
	})
	if len(found) == 0 {
		if err == nil {
			err = fmt.Errorf("no session is running in %s; %w, and --session NAME picks one", cli.Quote(site.Start), errNoSession)
		}
		return control.Record{}, err
	}
	closest := slices.MaxFunc(found, func(a, b control.Record) int { return len(a.Directory) - len(b.Directory) })
	var titles []string
	for _, r := range found {
		if r.Directory == closest.Directory {
			titles = append(titles, r.Title())
		}
	}
	if len(titles) > 1 {
		return control.Record{}, fmt.Errorf("%d sessions are running in %s; add --session with one of %s", len(titles), cli.Quote(string(closest.Directory)), strings.Join(titles, ", "))
	}
	return closest, nil
}

// Grant adds o's --allow, --listen, --write, --see, --secret and --request to a running session.
func Grant(o Options) error {
	return asOwner("--grant", func(ow owner) error {
		site, err := profile.Here(os.Getenv("HOME"))
		if err != nil {
			return err
		}
		g, err := o.asGrant(ow.dir, site)
		if err != nil {
			return cli.Usagef("%v", err)
		}
		var target control.Record
		if o.Session != nil {
			target, err = ow.named(*o.Session)
		} else {
			target, err = ow.here(site)
		}
		if err != nil {
			return err
		}
		if err := ow.grant(target, g); err != nil {
			return fmt.Errorf("session %s: %w", target.Title(), err)
		}
		return nil
	})
}

func (ow owner) grant(target control.Record, g *control.Grant) error {
	stopped := target.Stopped()
	c, err := ow.roster.Ask(target, control.Request{Grant: g})
	if err != nil {
		return err
	}
	defer c.Close()
	if stopped {
		cli.Warn(os.Stderr, "labsh", fmt.Errorf("session %s is stopped, and takes the grant when it is continued", target.Title()))
		return nil
	}
	reply, err := c.Receive()
	for _, note := range reply.Notes {
		cli.Warn(os.Stderr, "labsh", errors.New(string(note)))
	}
	if err == nil {
		_, err = fmt.Printf("granted to session %s, in %s\n", target.Title(), cli.Quote(string(target.Directory)))
	}
	return err
}

// asGrant reads the flags here, where their relative paths and the user's agents have a meaning.
func (o *Options) asGrant(dir *state.Dir, site profile.Site) (g *control.Grant, err error) {
	g = new(control.Grant)
	if g.Network, err = o.Network.parse(dir.Names(), uint32(os.Geteuid()), os.Environ()); err != nil {
		return nil, err
	}
	if err := o.grantedSecrets(g); err != nil {
		return nil, err
	}
	var typed []string
	for _, kind := range []struct {
		flag   string
		values []string
		paths  *[]control.Text
	}{
		{"--allow", o.Network.Allow, nil}, {"--listen", o.Network.Listen, nil}, {"--write", o.Touch.Write, &g.Write}, {"--see", o.See, &g.See},
		{"--secret", o.Secrets, nil}, {"--request", o.Requests, nil},
	} {
		for _, value := range kind.values {
			if kind.paths != nil {
				if value, err = grantablePath(site, value); err != nil {
					return nil, fmt.Errorf("%s: %w", kind.flag, err)
				}
				*kind.paths = append(*kind.paths, control.Text(value))
			}
			typed = append(typed, kind.flag, safetext.Shell(value))
		}
	}
	g.Flags = control.Text(strings.Join(typed, " "))
	return g, nil
}

func grantablePath(site profile.Site, value string) (string, error) {
	whole, err := site.Abs(value)
	switch _, missing := os.Lstat(whole); {
	case value == "":
		return "", errors.New("the path is empty")
	case err != nil:
		return "", err
	case missing != nil && strings.ContainsAny(value, "*?["):
		return "", fmt.Errorf("%s is a pattern, and only a path can be granted", cli.Quote(value))
	case slices.Contains(strings.Split(whole, "/"), ".."): // it may come after a link
		return whole, nil
	}
	return filepath.Clean(whole), nil
}

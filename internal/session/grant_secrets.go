package session

// --grant with --secret and --request.

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"ixlab/internal/broker"
	"ixlab/internal/cli/safetext"
	"ixlab/internal/control"
	"ixlab/internal/monitor"
	"ixlab/internal/secret"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// grantedSecrets reads --secret and --request in the granter's labsh, whose environment may have the values.
func (o *Options) grantedSecrets(g *control.Grant) error {
	for _, text := range o.Secrets {
		wish, err := secret.ParseWish(text)
		if err != nil {
			return fmt.Errorf("--secret: %w", err)
		}
		host, err := wish.At(os.Getenv(wish.BaseURL))
		value := os.Getenv(wish.Name)
		if err = cmp.Or(err, secret.CheckArguments(os.Args[1:], []secret.Key{{Name: wish.Name, Value: []byte(value)}})); err != nil {
			return fmt.Errorf("--secret: %w", err)
		}
		g.Secrets = append(g.Secrets, control.Secret{Name: wish.Name, Host: host.String(), Value: control.Text(value)})
	}
	for _, text := range o.Requests {
		if _, err := secret.ParseRule(text); err != nil {
			return fmt.Errorf("--request: %w", err)
		}
	}
	g.Requests = control.Convert[control.Text](o.Requests)
	return nil
}

// grantSecrets tells the broker of g's secrets and rules, and adds the secrets' hosts to more.
func (d *desk) grantSecrets(g *control.Grant, more *state.Network) (notes []string, err error) {
	s, rules := d.secrets, control.Convert[string](g.Requests)
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case g.Secrets == nil && rules == nil:
		return nil, nil
	case s.stopped:
		return nil, errors.New("it has ended")
	case d.cfg.Network.Reach == check.ReachNone:
		return nil, errors.New("--secret and --request have no effect with --network none; begin it with --network listed")
	case s.masks != nil && d.cfg.Ceiling == label.Bottom:
		s.masks.Follow()
	}
	var keys []secret.Key
	var variables []string
	for _, wish := range g.Secrets {
		host, err := secret.ParseHost(wish.Host)
		if err != nil {
			return nil, fmt.Errorf("--secret: %w", err)
		}
		found, err := s.keysFor(wish.Name, cmp.Or(string(wish.Value), variable(s.env, wish.Name)), host)
		if err != nil {
			return nil, fmt.Errorf("--secret: %w", err)
		}
		if !slices.Equal(secret.Conceal(d.cfg.Env, found), d.cfg.Env) {
			notes = append(notes, fmt.Sprintf("warning: the session began with the real value of %s in its environment, and can still read it", wish.Name))
		}
		if set := wish.Name + "=" + string(found[0].StandIn); !slices.Contains(d.cfg.Env, set) && !slices.Contains(variables, set) {
			variables = append(variables, set)
		}
		keys, more.Allow = append(keys, found...), append(more.Allow, host.Media()...)
	}
	s.keys, s.variables = append(s.keys, keys...), append(s.variables, variables...) // for the commands that join later
	if s.trust == nil {
		if err := d.makeTrust(); err != nil {
			return nil, err
		}
	}
	for _, set := range s.trust.Variables {
		if !slices.Contains(d.cfg.Env, set) {
			variables = append(variables, set)
		}
	}
	if variables != nil {
		for i, set := range variables {
			name, value, _ := strings.Cut(set, "=")
			variables[i] = name + "=" + safetext.Shell(value)
		}
		notes = append(notes, "a running session's environment cannot change; a command there that needs it can begin with: export "+strings.Join(variables, " "))
	}
	if rules != nil {
		notes = append(notes, "a connection that is open already, and not through the broker, is not judged")
	}
	return notes, s.serve(keys, rules)
}

// makeTrust is for a session that began with no thought of a broker.
func (d *desk) makeTrust() (err error) {
	s := d.secrets
	if d.site.Scratch != "" { // a new directory, since the session can write there
		dir, err := os.MkdirTemp(d.site.Scratch, trustDirectory)
		if err = cmp.Or(err, os.Chmod(dir, 0o755)); err == nil {
			s.trust, err = broker.NewTrust(dir, d.sessionVariable)
		}
		return err
	}
	apart := monitor.Config{User: d.cfg.User}
	top, err := makeScratch(s.dir, &apart, []string{trustDirectory})
	if s.removeTrust = apart.AtEnd; err == nil {
		s.trust, err = broker.NewTrust(filepath.Join(top, trustDirectory), d.sessionVariable)
	}
	return err
}

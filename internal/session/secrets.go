package session

// --secret and --request: finding the values, giving the session stand-ins, and running the broker.

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"

	"ixlab/internal/broker"
	"ixlab/internal/cli"
	"ixlab/internal/monitor"
	"ixlab/internal/monitor/detour"
	"ixlab/internal/profile"
	"ixlab/internal/secret"
	"ixlab/internal/secret/mask"
	"ixlab/internal/state"
	"ixlab/pkg/check"
)

// trustDirectory, in the scratch directory, has the certificates that the session trusts.
const trustDirectory = "trust"

// secrets are what a session uses and may not read.
type secrets struct {
	vault     secret.Vault
	keys      []secret.Key // all that the broker has, or is to begin with
	variables []string     // NAME=STAND-IN, for the session's environment

	masks  *mask.Set    // nil if the profile has no such line
	tokens []mask.Value // of the masked .npmrc
	start  string       // the project

	dir    *state.Dir
	env    []string // the user's whole environment
	trust  *broker.Trust
	table  *detour.Table
	broker *broker.Process // nil until a host needs one

	mu          sync.Mutex // keeps a grant from the end of the session
	stopped     bool
	removeTrust func() // nil unless a grant has made a scratch directory
}

// usesBroker reports whether the options ask for a broker.
func (o *Options) usesBroker() bool { return len(o.Secrets)+len(o.Requests) > 0 }

// trustsBroker reports whether the session is to trust a broker. A workspace always does, so that a grant can start one.
func (o *Options) trustsBroker() bool { return o.usesBroker() || o.merged.Private() }

// findSecrets gives a stand-in to each name of a secret line, and allows its host.
// It takes either the lines with ?=, or the others, which may need the masked files.
func (o *Options) findSecrets(cfg *monitor.Config, optional bool) error {
	for _, line := range o.merged.Options["secret"] {
		if wish, _ := secret.ParseWish(line.Value); wish.Optional != optional {
			continue
		}
		if err := o.findSecret(cfg, line); err != nil {
			return fmt.Errorf("%s: %w", line.Origin, err)
		}
	}
	return nil
}

func (o *Options) findSecret(cfg *monitor.Config, line profile.Setting) error {
	wish, err := secret.ParseWish(line.Value)
	if err != nil {
		return err
	}
	s := o.secrets
	value := variable(s.env, wish.Name)
	if wish.Optional && (value == "" || slices.ContainsFunc(o.Touch.Env, func(v string) bool { return strings.HasPrefix(v+"=", wish.Name+"=") })) {
		return nil // there is none, or the user hands the session that variable as it is
	}
	host, err := wish.At(o.sessionVariable(wish.BaseURL))
	if err != nil || host == (secret.Host{}) {
		return err
	}
	var standIn string
	if wish.Optional {
		standIn, err = o.protect(cfg, wish.Name, strings.TrimSpace(value), host)
	} else {
		var keys []secret.Key
		if keys, err = s.keysFor(wish.Name, value, host); err == nil {
			standIn, s.keys, cfg.Network.Allow = string(keys[0].StandIn), append(s.keys, keys...), append(cfg.Network.Allow, host.Media()...)
		}
	}
	if variable(s.variables, wish.Name) == "" {
		s.variables = append(s.variables, wish.Name+"="+standIn)
	}
	return err
}

// keysFor returns a key for each stand-in that the session has for a name. The first is the one for its environment.
// If value is "", each masked file's stand-in stands for that file's value.
func (s *secrets) keysFor(name, value string, host secret.Host) (keys []secret.Key, err error) {
	var wanted []mask.Value
	if value != "" {
		wanted = append(wanted, mask.Value{Real: value, StandIn: variable(s.variables, name)})
	}
	masked := s.maskedValues(host)
	for _, v := range masked {
		if v.Name == name {
			wanted = append(wanted, mask.Value{Real: cmp.Or(value, v.Real), StandIn: v.StandIn})
		}
	}
	if wanted == nil {
		return nil, noValue(name)
	}
	for _, v := range masked { // the same key under another name, as in .npmrc
		if v.Name != name && v.Real == wanted[0].Real && !secret.IsPlaceholder(v.Real) {
			wanted = append(wanted, v)
		}
	}
	for i, v := range wanted {
		key, err := s.vault.Add(name, v.Real, v.StandIn, host)
		if err != nil {
			return nil, err
		}
		key.Placeholder = i > 0 && secret.IsPlaceholder(v.Real)
		keys = append(keys, key)
	}
	return keys, nil
}

func noValue(name string) error {
	// A key that was typed for its name has lower-case letters and digits, which few names have.
	if len(name) >= 16 && name != strings.ToUpper(name) && strings.ContainsAny(name, "0123456789") {
		return errors.New("no variable or masked file has that name; give the variable's name, without $, and not its value")
	}
	return fmt.Errorf("%s has no value: it is empty or not exported in labsh's environment, and no masked file sets it", name)
}

// sessionVariable returns what --env or the profile sets a variable to, or else the user's own value.
func (o *Options) sessionVariable(name string) string {
	set := o.merged.Values("env")
	slices.Reverse(set)
	return variable(slices.Concat(set, o.secrets.env), name)
}

// protect has the broker send host a value that a profile has found, and returns its stand-in. That is the same in
// every session, since an agent asks about each key that it has not seen. It must come before startBroker.
func (o *Options) protect(cfg *monitor.Config, name, value string, host secret.Host) (standIn string, err error) {
	s := o.secrets
	if standIn = s.vault.StandInFor(name, value); standIn == "" {
		standIn = secret.SeededStandIn(value, s.dir.Path()+"\x00"+name)
	}
	if standIn, err = s.add(cfg, name, value, standIn, host); err == nil {
		s.keys[len(s.keys)-1].Placeholder = secret.IsPlaceholder(value)
	}
	return standIn, err
}

func (s *secrets) add(cfg *monitor.Config, name, value, standIn string, host secret.Host) (string, error) {
	key, err := s.vault.Add(name, value, standIn, host)
	if err != nil {
		return "", err
	}
	s.keys, cfg.Network.Allow = append(s.keys, key), append(cfg.Network.Allow, host.Media()...)
	return string(key.StandIn), nil
}

// prepareTrust copies the user's roots into the scratch directory, before a private home can hide them.
func (o *Options) prepareTrust(scratch string) (err error) {
	s := o.secrets
	if o.trustsBroker() {
		if s.trust, err = broker.NewTrust(filepath.Join(scratch, trustDirectory), o.sessionVariable); err == nil && o.usesBroker() {
			cli.Warnings(os.Stderr, "labsh", s.trust.Warnings)
		}
	}
	return err
}

// startBroker puts the stand-ins in the session's environment, and starts a broker if any host needs one.
func (o *Options) startBroker(dir *state.Dir, cfg *monitor.Config) (err error) {
	s := o.secrets
	earlier := cfg.AtEnd
	cfg.AtEnd = func() {
		s.stop()
		if earlier != nil {
			earlier()
		}
	}
	if s.table, err = detour.NewTable(); err != nil {
		return err
	}
	if cfg.Detours = s.table; s.trust != nil {
		cfg.Env = s.trust.Environment(cfg.Env)
	}
	if s.keys == nil && o.Requests == nil {
		return nil
	}
	if err := secret.CheckArguments(os.Args[1:], s.keys); err != nil {
		return err
	}
	if s.masks != nil {
		if err := s.masks.Conceal(s.keys); err != nil {
			return err
		}
	}
	cli.Warnings(os.Stderr, "labsh", o.idleRules(dir, &cfg.Network))
	for _, name := range broker.ProxyVariables() {
		if set := o.sessionVariable(name); set != variable(s.env, name) {
			s.env = setVariable(s.env, name+"="+set)
		}
	}
	cfg.Env = secret.Conceal(broker.PlainProxies(cfg.Env), s.keys)
	for _, standIn := range s.variables {
		cfg.Env = setVariable(cfg.Env, standIn)
	}
	return s.serve(s.keys, o.Requests)
}

// serve gives the broker keys and rules, and starts it if need be.
func (s *secrets) serve(keys []secret.Key, rules []string) (err error) {
	if s.broker == nil {
		if s.broker, err = broker.Start(s.dir.Path(), s.env, s.trust, s.table); err != nil {
			return err
		}
	}
	return s.broker.Add(keys, rules)
}

// stop ends the broker, and prints what it had yet to say.
func (s *secrets) stop() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.stopped = true; s.removeTrust != nil {
		defer s.removeTrust()
	}
	if s.broker != nil {
		s.broker.Stop()
		for _, notice := range s.table.TakeNotices() {
			cli.Warn(os.Stderr, "labsh", errors.New(notice.Text))
		}
	}
}

// idleRules reports the secrets and request rules whose hosts the session cannot reach.
func (o *Options) idleRules(dir *state.Dir, n *state.Network) (warnings []error) {
	if n.Reach == check.ReachNone {
		return []error{errors.New("secrets and request rules have no effect with --network none; --network listed keeps them")}
	}
	for _, text := range o.Requests {
		rule, _ := secret.ParseRule(text) // merge has checked it
		h, port := rule.Host, "443"
		if h.Port != 0 {
			port = strconv.Itoa(int(h.Port))
		}
		if (n.Reach == check.ReachListed || n.Reach == check.ReachRemote && h.Is("localhost")) && !reaches(dir, n, h.Name, port) {
			warnings = append(warnings, fmt.Errorf("warning: a request rule only limits %s, which the session may not reach; add --allow %[1]s", h))
		}
	}
	return warnings
}

func setVariable(env []string, set string) []string {
	name, _, _ := strings.Cut(set, "=")
	return append(slices.DeleteFunc(slices.Clone(env), func(v string) bool { return strings.HasPrefix(v, name+"=") }), set)
}

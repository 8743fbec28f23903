package session

// What a session may touch: the profile, and the flags that add to it.

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"ixlab/internal/cli"
	"ixlab/internal/draft"
	"ixlab/internal/git/guard"
	"ixlab/internal/home"
	"ixlab/internal/home/namespace"
	"ixlab/internal/monitor"
	"ixlab/internal/profile"
	"ixlab/internal/state"
	"ixlab/internal/tablefile"
	"ixlab/internal/wire"
	"ixlab/pkg/check"
	"ixlab/pkg/ix"
)

// Touching are the options about that.
type Touching struct {
	Profile   *string
	Touch     profile.Flags
	Home      *string // private or shared
	See       []string
	Draft     bool
	Withhold  bool
	Show      bool
	TurnedOff func(flag string) bool // as by --frozen=false

	git         *guard.Guard // nil with git = open
	merged      *profile.Profile
	site        profile.Site     // where a new session starts, if it has rules
	rules       *check.Rules     // its rules for the real files
	inner       *namespace.Inner // nil unless this labsh was started in a namespace by an outer one
	noNamespace error            // why a private home has none
	view        *home.View       // nil without a private home
	work        *draft.Session   // likewise
	project     string           // the real path of the starting directory, with a private home
}

// merge puts the flags over the profile, and fills in o from the result.
func (o *Options) merge() error {
	p := new(profile.Profile)
	if o.Profile != nil {
		names, err := ix.Names()
		if err != nil {
			return err
		}
		if p, err = profile.Load(*o.Profile, names); err != nil {
			return err
		}
	}
	for name, text := range map[string]**string{
		"label": &o.Label, "ceiling": &o.Ceiling, "output": &o.Output, "flows": &o.Flows, "license": &o.License, "user": &o.User,
		"network": &o.Network.Reach, "home": &o.Home,
	} {
		if *text != nil {
			p.Set(name, **text, "--"+name)
		} else if value := p.Get(name); value != "" {
			*text = &value
		}
	}
	for name, on := range map[string]*bool{"frozen": &o.Frozen, "permissive": &o.Permissive, "withhold": &o.Withhold, "draft": &o.Draft} {
		if *on {
			p.Set(name, "yes", "--"+name)
		} else if o.TurnedOff != nil && o.TurnedOff(name) {
			p.Set(name, "no", "--"+name)
		}
		*on = p.Get(name) == "yes"
	}
	for name, list := range map[string]*[]string{"allow": &o.Network.Allow, "listen": &o.Network.Listen, "see": &o.See} {
		for _, value := range *list {
			p.Set(name, value, "--"+name)
		}
		*list = p.Values(name)
	}
	if err := p.AddSecrecy(o.Secrets, o.Requests); err != nil {
		return err
	}
	o.Secrets, o.Requests = p.Values("secret"), p.Values("request")
	o.merged = p
	if err := o.mergeDraft(); err != nil {
		return err
	}
	return p.Add(o.Touch)
}

// restricts reports whether there is anything for confine or narrow to do.
func (o *Options) restricts() bool {
	return o.merged.Named || o.merged.Lines != nil || o.Touch.Env != nil || o.merged.Private() || o.usesBroker()
}

func (o *Options) show() (int, error) {
	if o.Program != nil || o.Shell.Command != nil || o.Shell.Script != "" {
		cli.Warn(os.Stderr, "labsh", errors.New("--show runs nothing"))
	}
	site, err := profile.Here(os.Getenv("HOME"))
	if err != nil {
		return statusUsage, err
	}
	o.findModels(os.Environ())
	rules, err := o.merged.Rules(site)
	if err != nil {
		return statusUsage, err
	}
	cli.Warnings(os.Stderr, "labsh", o.merged.Doubts(site))
	if err := o.merged.Show(os.Stdout, rules); err != nil {
		return statusRefused, err
	}
	return 0, nil
}

// startingSite returns where a session with the environment env starts, if it may.
func (o *Options) startingSite(env []string) (profile.Site, error) {
	var home string
	if i := slices.IndexFunc(env, func(v string) bool { return strings.HasPrefix(v, "HOME=") }); i >= 0 {
		home = strings.TrimPrefix(env[i], "HOME=")
	}
	site, err := profile.Here(home)
	if err == nil {
		cli.Warnings(os.Stderr, "labsh", o.merged.Warnings(site))
		err = o.merged.Admits(site)
	}
	if err == nil {
		if warning := o.merged.ReachRepository(site); warning != nil {
			cli.Warn(os.Stderr, "labsh", warning)
		}
	}
	return site, err
}

func (o *Options) environment(env []string, scratch string) []string {
	env, unset := o.merged.Environment(env, scratch)
	why := "it is not set"
	if o.Session != nil && ix.InSession() {
		why += ", or the session did not begin with that flag"
	}
	for _, name := range unset {
		cli.Warn(os.Stderr, "labsh", fmt.Errorf("warning: --env %s passes nothing, since %s", name, why))
	}
	return env
}

// confine gives a new session its rules, environment and scratch directory.
func (o *Options) confine(dir *state.Dir, cfg *monitor.Config) (err error) {
	if cfg.Withhold, cfg.Agents = o.Withhold, o.merged.Values("agent"); !o.restricts() {
		return nil
	}
	site, err := o.startingSite(cfg.Env)
	if err != nil {
		return err
	}
	names, env := o.merged.ScratchNames(), cfg.Env
	if o.merged.Private() {
		names = append(names, privateTmp)
	}
	shares := names != nil
	if o.trustsBroker() {
		names = append(names, trustDirectory)
	}
	if o.merged.Masks != nil {
		names = append(names, masksDirectory)
	}
	if names != nil {
		if site.Scratch, err = makeScratch(dir, cfg, names); err != nil {
			return err
		}
		dir.UseScratch(site.Scratch)
	}
	cfg.Env, cfg.SharedMemory = o.environment(env, site.Scratch), shares
	cli.Warnings(os.Stderr, "labsh", o.merged.ProxyAdvice(env, cfg.Env, func(host, port string) bool { return reaches(dir, &cfg.Network, host, port) }))
	rules, floors, err := o.merged.RulesAndFloors(site)
	if o.site, o.rules = site, rules; err == nil {
		cfg.Rules, err = rules, o.addFloors(dir, site, floors)
	}
	if err == nil {
		err = o.prepareTrust(site.Scratch)
	}
	var saved []savedKey
	if err == nil {
		saved, err = o.protectKeys(dir, cfg, site)
	}
	npmrc := o.maskNpmrc(cfg, site)
	if err == nil && o.merged.Git != nil {
		o.git = guard.New(*o.merged.Git)
	}
	if err == nil && o.merged.Private() {
		cfg.Rules, err = o.enterHome(dir, cfg, site, env, rules)
	}
	if err == nil {
		o.warnOfReadableKeys(saved)
		o.maskFiles(dir, cfg, site, npmrc)
		err = o.findSecrets(cfg, false)
		o.guardGit(dir, cfg)
	}
	if err != nil && cfg.AtEnd != nil {
		cfg.AtEnd()
	}
	return err
}

// addFloors adds the profile's lines to the paths table, and reports those that have no effect.
func (o *Options) addFloors(dir *state.Dir, site profile.Site, floors []profile.Floor) error {
	if floors == nil {
		return nil
	}
	lines := make([]string, len(floors))
	for i, floor := range floors {
		lines[i] = floor.Text(site.Home)
	}
	earlier := len(dir.Warnings())
	err := dir.AddPaths(state.ProfileSource+*o.Profile, site.Start, lines...)
	var warnings []error
	for _, warning := range dir.Warnings()[earlier:] {
		if idle, ok := errors.AsType[*tablefile.Error](warning); ok {
			warnings = append(warnings, fmt.Errorf("%s: %w", floors[idle.Line-1].Origin, idle.Err))
		}
	}
	cli.Warnings(os.Stderr, "labsh", warnings)
	return err
}

// narrow puts a labsh that joins a session under its rules, beside those that it has.
func (o *Options) narrow() (int, error) {
	p := o.merged
	switch {
	case p.Private():
		return statusRefused, outsideOnly("a private home, which the profile workspace has,")
	case o.usesBroker():
		return statusRefused, outsideOnly("a secret or a request rule")
	case o.Withhold:
		return statusRefused, outsideOnly("--withhold, which the profile agent has,")
	case p.Options["scratch"] != nil:
		return statusRefused, outsideOnly("a profile with scratch")
	case p.Masks != nil:
		return statusRefused, outsideOnly("a profile with masked files")
	case p.Floors != nil:
		return statusRefused, outsideOnly("a profile with label=")
	case !o.restricts():
		return 0, nil
	}
	site, err := o.startingSite(os.Environ())
	if err != nil {
		return statusUsage, err
	}
	rules, err := p.Rules(site)
	if err != nil {
		return statusUsage, err
	}
	if rules != nil {
		if _, err := wire.Call(wire.Request{Op: wire.Narrow, Rules: wire.PackRules(rules.List()), On: rules.Confined()}); err != nil {
			return statusUnsupervised, fmt.Errorf("cannot narrow the session: %w", err)
		}
	}
	env := o.environment(os.Environ(), "")
	os.Clearenv()
	for _, variable := range env {
		name, value, _ := strings.Cut(variable, "=")
		err = errors.Join(err, os.Setenv(name, value))
	}
	return statusUsage, err
}

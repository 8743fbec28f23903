package session

// The private home: what it is to show, and putting it in place.

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"ixlab/internal/audit"
	"ixlab/internal/cli"
	"ixlab/internal/home"
	"ixlab/internal/home/toolchain"
	"ixlab/internal/monitor"
	"ixlab/internal/profile"
	"ixlab/internal/state"
	"ixlab/internal/tablefile/links"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// privateTmp is the directory, in the scratch directory, that serves as /tmp.
const privateTmp = "tmp"

// enterHome gives the session its private home, and returns the rules as they hold there.
// env is the user's whole environment, and rules are those for the real files.
func (o *Options) enterHome(dir *state.Dir, cfg *monitor.Config, site profile.Site, env []string, rules *check.Rules) (*check.Rules, error) {
	plan, err := o.planHome(dir, cfg, site, env, rules)
	if err != nil {
		return nil, err
	}
	if err := o.beginWork(dir, cfg, &plan, rules); err != nil {
		return nil, err
	}
	plan.StandIns = o.secrets.standIns()
	tmp := "/tmp"
	if o.inner != nil {
		cfg.Signals = o.inner.Signals
		o.view, err = home.Mount(o.inner, dir, plan)
	} else {
		tmp = plan.Tmp
		o.view, err = o.relocateHome(dir, plan)
	}
	if err != nil {
		return nil, err
	}
	removeScratch := cfg.AtEnd
	cfg.AtEnd = func() {
		if err := o.view.Close(); err != nil {
			cli.Warn(os.Stderr, "labsh", fmt.Errorf("the private home could not be put away: %w", err))
		}
		removeScratch()
	}
	cli.Warnings(os.Stderr, "labsh", o.view.Warnings)
	if !slices.Contains(o.merged.Values("scratch"), "TMPDIR") && !slices.ContainsFunc(o.merged.Values("env"), func(v string) bool { return strings.HasPrefix(v, "TMPDIR=") }) {
		cfg.Env = append(slices.DeleteFunc(cfg.Env, func(v string) bool { return strings.HasPrefix(v, "TMPDIR=") }), "TMPDIR="+tmp)
	}
	cfg.Env = o.view.Environment(cfg.Env)
	if rules, err = o.rulesInView(rules); err != nil {
		return nil, err
	}
	return rules, o.holdWork(dir, cfg, rules)
}

// relocateHome is for a machine that has refused labsh a namespace.
func (o *Options) relocateHome(dir *state.Dir, plan home.Plan) (*home.View, error) {
	if o.Permissive {
		return nil, fmt.Errorf("--permissive cannot go with a private home here: namespaces are refused (%w), so only path rules would guard the state directory", o.noNamespace)
	}
	cli.Warn(os.Stderr, "labsh", fmt.Errorf("user namespaces are refused here (%w), so HOME is moved to the project's layer, and the real home is hidden by path rules", o.noNamespace))
	return home.Relocate(dir, plan)
}

func (o *Options) planHome(dir *state.Dir, cfg *monitor.Config, site profile.Site, env []string, rules *check.Rules) (plan home.Plan, err error) {
	if site.Home == "" {
		return plan, errors.New("a private home needs HOME set to an absolute path")
	}
	plan = home.Plan{
		Home: filepath.Clean(variable(env, "HOME")), Project: site.Start, Tmp: filepath.Join(site.Scratch, privateTmp),
		UID: os.Geteuid(), GID: os.Getegid(), Labelled: cfg.Ceiling != label.Bottom,
	}
	if cfg.User != nil {
		plan.UID, plan.GID = int(cfg.User.Uid), int(cfg.User.Gid)
	}
	for option, paths := range map[string]*[]string{"see": &plan.See, "keep": &plan.Keep} {
		var warnings []error
		if *paths, warnings, err = o.merged.Shown(option, site); err != nil {
			return plan, err
		}
		cli.Warnings(os.Stderr, "labsh", warnings)
	}
	plan.Keep, plan.Fields = profile.KeptFields(plan.Keep)
	plan.Forced = o.merged.Forced(site)
	if plan.Write, err = o.writtenThrough(site, plan, rules); err != nil {
		return plan, err
	}
	if plan.Fixed, err = ownFiles(dir, cfg); err != nil {
		return plan, err
	}
	o.planToolchains(&plan, cfg, site, env)
	return plan, nil
}

// writtenThrough returns the real paths that the session may change. It makes a directory for one that is yet to be.
func (o *Options) writtenThrough(site profile.Site, plan home.Plan, rules *check.Rules) (paths []string, err error) {
	paths = append(slices.Concat(o.merged.Writable(site), o.merged.Reached), site.Scratch, os.Getenv("PWD"))
	for _, path := range o.merged.Writable(site) {
		covered := (profile.Within(path, site.Home) || profile.Within(path, plan.Home) || profile.Within(path, "/tmp")) && !profile.Within(filepath.Clean(path), site.Start)
		if filepath.Clean(path) == site.Home {
			cli.Warn(os.Stderr, "labsh", errors.New("warning: the home is not private, since all of it may be written; --see shows a part without changing it"))
		} else if covered && o.inner != nil && os.Mkdir(path, 0o700) == nil {
			cli.Warn(os.Stderr, "labsh", fmt.Errorf("made the directory %s, since only what exists can be written through a private home", cli.Quote(path)))
			err = errors.Join(err, os.Chown(path, plan.UID, plan.GID))
		}
	}
	if here, err := os.Getwd(); err != nil || here != os.Getenv("PWD") { // it may spell the project by a link, and nothing else
		paths = paths[:len(paths)-1]
	}
	if rules != nil {
		for _, rule := range rules.List() {
			if rule.Pattern == "" && !rule.Limit && rule.Rights&check.Changes != 0 {
				paths = append(paths, rule.Path)
			}
		}
	}
	return paths, err
}

// ownFiles returns what must stay in view for ixlab itself: the state directory, the tools, the logs and the sockets that are allowed.
func ownFiles(dir *state.Dir, cfg *monitor.Config) (paths []string, err error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	given, err := state.Locate()
	if err != nil {
		return nil, err
	}
	paths = append(dir.MediumPaths(), self, given, dir.Path(), filepath.Join(dir.Path(), "audit"))
	for _, tool := range []string{"setlab", "getlab", "getplab", "syslog"} {
		paths = append(paths, filepath.Join(filepath.Dir(self), tool))
	}
	for _, place := range cfg.Network.Allow {
		paths = append(paths, place.Path)
	}
	if cfg.Network.SSHAgent {
		paths = append(paths, variable(cfg.Env, "SSH_AUTH_SOCK"))
	}
	log, err := audit.Open(dir)
	if err != nil {
		return nil, err
	}
	for _, repository := range log.RepositoryPaths() {
		paths = append(paths, filepath.Dir(repository)) // the log goes on in new files there
	}
	return slices.DeleteFunc(paths, func(path string) bool { return !filepath.IsAbs(path) }), log.Close()
}

// planToolchains adds what labsh shows of itself. What the user hides stays absent.
func (o *Options) planToolchains(plan *home.Plan, cfg *monitor.Config, site profile.Site, env []string) {
	p := o.merged
	user := toolchain.User{
		Home: site.Home, Getenv: func(name string) string { return variable(env, name) },
		Planted: func(path string) bool { return profile.Within(path, site.Start) },
	}
	see := p.Certificates(env)
	if cfg.Network.SSHAgent {
		see = append(see, site.Home+"/.ssh/known_hosts")
	}
	if p.Sees(profile.SeeGit) {
		settings, named := site.GitSettings()
		plan.GitSettings, see = settings, append(see, named...)
	}
	var variables []string
	if p.Sees(profile.SeeToolchains) {
		see = append(see, user.Installed()...)
		variables = user.Variables()
	}
	if p.Sees(profile.SeeCaches) {
		plan.Caches, plan.Strays = user.Caches(), user.Strays()
		if o.inner != nil {
			variables = append(variables, user.CacheVariables(site.Start)...)
		}
	}
	for _, set := range variables {
		if name, _, _ := strings.Cut(set, "="); variable(cfg.Env, name) == "" {
			cfg.Env = append(cfg.Env, set)
		}
	}
	plan.Tools = user.Programs()
	for _, named := range append([]string{o.Shell.Script}, o.Program[:min(1, len(o.Program))]...) {
		if filepath.IsAbs(named) || strings.HasPrefix(named, "../") {
			whole, _ := site.Abs(named) // it has no ~
			plan.Tools = append(plan.Tools, whole)
		}
	}
	hidden := func(path string) bool { // a variable such as GOCACHE=/tmp must not undo the private home
		real := links.Follow(path).Target
		return p.UserHides(site, path) || profile.Within(site.Home, real) || real == "/tmp"
	}
	plan.See = append(plan.See, slices.DeleteFunc(see, hidden)...)
	plan.GitSettings = slices.DeleteFunc(plan.GitSettings, hidden)
	plan.Caches, plan.Tools = slices.DeleteFunc(plan.Caches, hidden), slices.DeleteFunc(plan.Tools, hidden)
}

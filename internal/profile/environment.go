package profile

import (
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
	for _, name := range slices.Concat(harmless, p.proxyNames(env)) {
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

// ScratchNames returns the directories that the scratch directory must hold, one for each variable of scratch.
func (p *Profile) ScratchNames() (names []string) {
	for _, variable := range p.Values("scratch") {
		names = append(names, strings.ToLower(variable))
	}
	return names
}

package profile

import (
	"slices"

	"ixlab/internal/git/guard"
	"ixlab/pkg/check"
)

// RulesToWrite returns the rules that let a session, which began at s, write one more real path.
// They guard the repositories and profiles that are there, and give no right to anything else.
// The survey, which is nil with git = open, has those repositories.
func (p *Profile) RulesToWrite(s Site, path, origin string) ([]check.PathRule, *guard.Survey, error) {
	alone := Profile{
		Lines:   []Line{{Path: path, Rights: check.AllRights, Origin: origin, Flag: true}},
		Options: map[string][]Setting{"git": p.Options["git"], "home": p.Options["home"]},
	}
	rules, err := alone.Rules(Site{Start: path, Home: s.Home})
	if err != nil {
		return nil, nil, err
	}
	return slices.DeleteFunc(slices.Clone(rules.List()), func(rule check.PathRule) bool {
		return !rule.Limit && rule.Pattern == "" && !Within(rule.Path, path)
	}), alone.Git, nil
}

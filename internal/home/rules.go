package home

import (
	"path/filepath"
	"slices"

	"ixlab/internal/state"
	"ixlab/pkg/check"
)

// Rules returns the session's rules as they are in the view, given those that were
// worked out for the real files. real may be nil.
func (v *View) Rules(real *check.Rules) (*check.Rules, error) {
	var given []check.PathRule
	if real != nil {
		given = real.List()
	}
	list, shown := []check.PathRule(nil), v.parts()
	add := func(path string, rights check.Rights) {
		list = append(list, check.PathRule{Path: path, Rights: rights, Origin: state.PrivateHome})
	}
	// These come first, so that a rule which was given for the same path wins.
	for _, p := range shown {
		switch {
		case p.kind == link || p.kind == fixed:
		case p.kind == through || p.kind == drafted:
			if real == nil || !real.Confined() {
				add(p.path, check.AllRights)
			}
		case v.Mounted():
			if p.kind == private || shown.enclosing(filepath.Dir(p.path)) == nil {
				add(p.path, check.AllRights)
			}
		case p.kind == private:
			add(p.path, 0)
			add(p.store, check.AllRights)
		case p.onlyCopy:
			add(p.path, 0)
		case p.kind == kept && p.isDir():
			add(p.store, check.AllRights)
		default:
			add(p.path, check.ReadOnly)
		}
	}
	for _, rule := range given {
		if !v.isMoot(rule) {
			list = append(list, rule)
		}
	}
	for _, p := range shown {
		if p.kind == fixed && (real == nil || real.At(p.path).Has(check.ReadOnly)) {
			add(p.path, check.ReadOnly)
		}
	}
	if !v.Mounted() {
		add(v.dir.Path(), check.MayExecute) // only as the way to the layer
	}
	return check.NewRules(list, real != nil && real.Confined())
}

// isMoot reports whether a rule guards real files that the view does not show, and
// would only get in the way of the session's own; or hides the very path that is to be seen.
func (v *View) isMoot(rule check.PathRule) bool {
	shown := v.parts()
	p := shown.enclosing(rule.Path)
	hides := !rule.Rights.Has(check.ReadOnly)
	switch {
	case p == nil || p.kind == through || p.kind == drafted || p.kind == fixed:
		return false
	case p.kind == seen || p.alsoSeen || !p.isDir() && p.kind == kept:
		return hides && rule.Pattern == "" && rule.Path == p.path
	case !v.Mounted():
		return false
	case hides && rule.Pattern == "":
		return true
	}
	return (hides || rule.Limit) && !slices.ContainsFunc(shown, func(q *part) bool { return q.kind != link && q.kind != private && within(q.path, rule.Path) })
}

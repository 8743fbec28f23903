package home

// Without a namespace the private home cannot be at the usual path. HOME names a directory of the
// layer instead, path rules hide the real home, and links lead from the one to what is seen of the other.

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/state"
)

// Relocate is Mount for a machine that refuses namespaces. It leaves /tmp as it is, and can make no draft.
func Relocate(dir *state.Dir, plan Plan) (*View, error) {
	plan.Tmp, plan.Caches = "", nil
	v := newView(dir, plan)
	v.Home = v.Layer.Part("relocated")
	list, err := plan.parts(v.Home)
	if err != nil {
		return nil, err
	}
	err = v.begin(func() error { return errors.Join(v.makeDirectory(v.Home, 0o700), v.linkAll(list)) })
	if err != nil {
		return nil, errors.Join(fmt.Errorf("cannot make the private home: %w", err), v.Close())
	}
	dir.UseView(v, v.Home)
	return v, nil
}

func (v *View) linkAll(list parts) error {
	for _, p := range list {
		if err := v.linkPart(p); err != nil {
			return fmt.Errorf("%s: %w", safetext.Quote(p.path), err)
		}
		v.shown.Store(new(append(slices.Clip(v.parts()), p)))
	}
	return nil
}

func (v *View) linkPart(p *part) error {
	outer, target := v.parts().enclosing(p.path), v.relocated(p.path)
	inKept := outer != nil && outer.kind == kept
	if inKept {
		target = outer.store + p.path[len(outer.path):]
	}
	switch {
	case outer == nil || outer.kind != private && !inKept || p.kind == fixed:
		return nil
	case p.kind == link:
		return v.placeLink(target, v.relocated(p.text))
	case p.kind == kept && p.isDir():
		p.store, p.alsoSeen = v.shared.Part("files", p.path), false
		return errors.Join(v.makeDirectory(p.store, 0o700), v.placeLink(target, p.store))
	case p.kind != through && !p.isDir() && v.copies(p):
		p.onlyCopy = v.holdsMore(p)
		return v.placeCopy(p, target)
	case p.kind == seen && slices.Contains(v.plan.Tools, p.path):
		return nil
	}
	return v.placeLink(target, p.path)
}

// holdsMore reports whether the real file of p has, or may come to have, a key or a history that its copy lacks.
// Any other stays readable, since a setting or a variable may name it by its real path.
func (v *View) holdsMore(p *part) bool {
	if p.kind == kept || p.fields != nil || p.forced != nil {
		return true
	}
	text, err := os.ReadFile(p.path)
	return err != nil || v.withoutKeys(p, string(text), true) != string(text)
}

// realHome returns the part that stands for the home directory, or nil if that is written through.
func (v *View) realHome() *part {
	for _, p := range v.parts() {
		if p.kind == private && p.store != v.plan.Tmp {
			return p
		}
	}
	return nil
}

// relocated returns where a path of the real home is in the relocated one.
func (v *View) relocated(path string) string {
	homes := []string{v.plan.Home}
	if p := v.realHome(); p != nil {
		homes = append(homes, p.path)
	}
	for _, home := range homes {
		if within(path, home) {
			return v.Home + path[len(home):]
		}
	}
	return path
}

// Shows returns the path at which the session finds what stands for the user's file at a path.
func (v *View) Shows(path string) string {
	if v.Mounted() {
		return path
	}
	return v.relocated(path)
}

// Environment returns env as the session is to have it.
func (v *View) Environment(env []string) []string {
	if v.Mounted() {
		return env
	}
	env = slices.Clone(env)
	for i, variable := range env {
		name, value, _ := strings.Cut(variable, "=")
		if p := v.parts().enclosing(value); name == "HOME" || name != "PATH" && p != nil && (p.kind == private || p.kind == kept) && !strings.Contains(value, string(os.PathListSeparator)) {
			env[i] = name + "=" + v.relocated(value)
		}
	}
	return env
}

package draft

import (
	"path"
	"slices"

	"ixlab/internal/draft/tree"
	"ixlab/pkg/check"
)

// Obeyed tells which paths other programs obey. Those are the paths that a session's rules would
// leave open but for the option obeyed, so the links that lead to one count, and --write lifts it.
type Obeyed struct {
	Strict  *check.Rules // nil if the session has no rules
	Lenient *check.Rules // without those that come from the option
	origins []string
}

// NewObeyed takes the rules of a session, which may be nil, and the origins of those that come from the option.
// Those for paths outside the project stay in force.
func NewObeyed(project string, rules *check.Rules, origins []string) (o Obeyed, err error) {
	if rules == nil || origins == nil {
		return Obeyed{Lenient: rules}, nil
	}
	kept := slices.DeleteFunc(slices.Clone(rules.List()), func(rule check.PathRule) bool {
		return slices.Contains(origins, rule.Origin) && tree.Within(rule.Path, project)
	})
	lenient, err := check.NewRules(kept, rules.Confined())
	return Obeyed{rules, lenient, origins}, err
}

func (o Obeyed) covers(file string) bool {
	return o.Strict != nil && !o.Strict.At(file).Has(check.MayWrite) && o.Lenient.At(file).Has(check.MayWrite)
}

// root returns the name in the project that makes f obeyed, such as .vscode for a file
// in that directory, or else "". A link also counts if an obeyed path would lead through it.
func (o Obeyed) root(f tree.File, isLink bool) (root string) {
	if isLink && o.Strict != nil && o.Strict.Steers(f.Path()) {
		root = f.Name
	}
	for name := f.Name; name != "." && o.covers(f.Tree.File(name).Path()); name = path.Dir(name) {
		root = name
	}
	return root
}

// mayRemove reports whether taking f away needs no approval, as inside node_modules.
func (o Obeyed) mayRemove(f tree.File) bool {
	return o.Strict == nil || o.Strict.Remove(f.Path(), 0) == nil
}

package check

// What each act needs of the path rules. These checks look at one set of
// rules; the caller asks each Outer too.

import (
	"path"
	"regexp"
)

// A Denial says why path rules do not allow an act. Nil allows it.
type Denial struct {
	Path       string
	OfParent   bool   // the rights are those of the directory that Path is in
	Arrives    bool   // Path is the name that a file would be given
	Need, Have Rights // Need is what is missing
	Origin     string // of the rule; "" if the file has none
	Other      string // if not empty, no right is missing and this is the cause
}

// GitGuard begins the origin of each rule that was derived from a repository.
const GitGuard = "git = guarded"

const confinement = "as it is outside all that may be written"

// String gives the cause as a lower-case clause.
func (d *Denial) String() string {
	if d.Other != "" {
		return d.Other
	}
	where, why := "", confinement
	if d.OfParent {
		where = " on its directory"
	}
	if d.Origin != "" {
		why = "by " + d.Origin
	}
	return "it needs " + d.Need.spell("+") + where + " but has " + d.Have.String() + ", " + why
}

// ParseDenial reverses String for a missing right, and ignores what follows.
// The origin runs to the end of the text.
func ParseDenial(file, cause string) *Denial {
	m := regexp.MustCompile(`^it needs ([+a-z_ ]+?)( on its directory)? but has ([-+a-z_ ]+), (?:` + confinement + `|by (.+))`).FindStringSubmatch(cause)
	if m == nil {
		return nil
	}
	need, err := ParseRights(m[1])
	have, errHave := ParseRights(m[3])
	if err != nil || errHave != nil {
		return nil
	}
	return &Denial{Path: file, OfParent: m[2] != "", Need: need, Have: have, Origin: m[4]}
}

// Refusal returns d as the other checks would. A permissive session lets it through.
func (d *Denial) Refusal() *Refusal {
	return &Refusal{Check: "rules", Kind: ELAB, Rule: RuleForbidden, Reason: d.String()}
}

// Use checks an act on a file that is there. Spared is what confinement does
// not take from it, because it is not on disk or was given to the session.
func (r *Rules) Use(file string, need, spared Rights) *Denial {
	if !r.hides && ReadOnly.Has(need) {
		return nil
	}
	have, by := r.find(file, need, spared)
	if have.Has(need) {
		return nil
	}
	d := &Denial{Path: file, Need: need &^ have, Have: have}
	if by != nil {
		d.Origin = by.Origin
	}
	return d
}

// Hides reports whether any file lacks r or x.
func (r *Rules) Hides() bool { return r.hides }

// LookUp checks finding a name in its directory. The way to a rule that gives
// something is always open.
func (r *Rules) LookUp(file string) *Denial {
	if !r.hides || r.leads[file] != 0 {
		return nil
	}
	d := r.Use(path.Dir(file), MayExecute, 0)
	if d != nil {
		d.Path = file
	}
	return d
}

// Shows reports whether r, which may be nil, and each Outer let every name in a path be looked up.
func (r *Rules) Shows(file string) bool {
	for ; r != nil; r = r.Outer {
		if r.Use(path.Dir(file), MayExecute, 0) != nil {
			return false
		}
	}
	return true
}

// Make checks a new name.
func (r *Rules) Make(file string, symlink bool) *Denial { return r.make(file, symlink, 0) }

func (r *Rules) make(file string, symlink bool, spared Rights) *Denial {
	if !symlink {
		return r.Use(file, MayAddName, spared)
	}
	if d := r.Use(file, MayAddName|MaySymlink, 0); d != nil || !r.Steers(file) {
		return d
	}
	return &Denial{Path: file, Other: "a symbolic link there would lead the path of a rule elsewhere"}
}

// Remove checks unlink and rmdir, and the replacing of a file.
func (r *Rules) Remove(file string, spared Rights) *Denial { return r.leave(file, MayUnlink, spared) }

func (r *Rules) leave(file string, need, spared Rights) *Denial {
	if d := r.Use(file, need, spared); d != nil {
		return d
	}
	d := r.Use(path.Dir(file), MayRemoveName, spared)
	if d != nil {
		d.Path, d.OfParent = file, true
	}
	return d
}

// Move checks a rename. Unless the two paths are Alike, all that is below a
// directory must pass Carry as well.
func (r *Rules) Move(from, to string, directory, symlink bool) *Denial {
	need := MayRename
	if directory && path.Dir(from) != path.Dir(to) {
		need |= MayReparent
	}
	if d := r.leave(from, need, 0); d != nil {
		return d
	}
	return r.Carry(from, to, symlink)
}

// Carry checks that a file may go from one path to another.
func (r *Rules) Carry(from, to string, symlink bool) *Denial {
	return r.rename(from, to, MayRename, symlink, 0)
}

// Link checks a hard link.
func (r *Rules) Link(from, to string, symlink bool, spared Rights) *Denial {
	return r.rename(from, to, MayLink, symlink, spared)
}

// rename keeps a rule with its object: no file gains a right by a new name.
func (r *Rules) rename(from, to string, need Rights, symlink bool, spared Rights) *Denial {
	if d := r.Use(from, need, spared); d != nil {
		return d
	}
	if d := r.make(to, symlink, spared); d != nil {
		d.Arrives = true
		return d
	}
	return r.Use(from, r.At(to)&^(MayAddName|MaySymlink), spared)
}

// Names is what is known of all the hard links to one file.
type Names struct {
	Ruled  []string // those that a rule may restrict
	Astray bool     // some lie where there is no rule
	Unsure bool     // the search could not read every directory
}

// Share checks an act on a file that has other names than the one used. Each
// of them must allow it.
func (r *Rules) Share(file string, names Names, need Rights) *Denial {
	const other = "the file has another name, a hard link"
	for _, name := range names.Ruled {
		if d := r.Use(name, need, 0); d != nil {
			return &Denial{Path: file, Other: other + ", under which " + d.String()}
		}
	}
	switch {
	case names.Astray && r.confined && !ReadOnly.Has(need):
		return &Denial{Path: file, Other: other + ", outside all that may be written; replace the file instead"}
	case names.Unsure:
		return &Denial{Path: file, Other: other + ", which may be in a directory that cannot be listed"}
	}
	return nil
}

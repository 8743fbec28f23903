package floor

import (
	"hash/maphash"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/pkg/label"
)

// nowhere is a path that only a wildcard matches. What is guarded below it is guarded everywhere.
const nowhere = "/\x01/\x01"

// A StrayLink is a symbolic link that would lead from a guarded path to one that is less so.
type StrayLink struct {
	Path, Text string
	guard      string // how Path is guarded, as a clause
}

// Error says why, and what to do.
func (s *StrayLink) Error() string {
	return s.guard + ", and what is saved there would go where that does not hold; use a copy, or make the link outside the session"
}

// Link returns a *StrayLink if a symbolic link with that text may not be at a path.
func (k *Keeper) Link(file, text string) error { return k.link(file, text, label.Bottom) }

// link is Link below a directory that is to have the label inherited.
func (k *Keeper) link(file, text string, inherited label.Label) error {
	if level, _ := k.dir.LevelAt(file); level != "" { // nobody outside a session follows it
		return nil
	}
	guard, leadsOn := k.guardOf(file), k.leadsToGuarded(file)
	if guard == "" && inherited != label.Bottom {
		guard = "setlab gave " + k.dir.Names().Format(inherited) + " to an earlier directory above it"
	}
	if guard == "" && leadsOn {
		guard = "a path below it is remembered, or has a label or a ceiling by a pattern"
	}
	if guard == "" {
		return k.swap(file, text)
	}
	target, plain := targetOf(file, text)
	shedsBelow := leadsOn && k.dir.Sheds(file, target)
	if plain && (isInstalled(target) || k.covers(target, file, inherited) && k.staysPut(target, file) && !shedsBelow) {
		return nil
	}
	return &StrayLink{file, text, guard}
}

// swap judges a link whose own name no pattern singles out. A pattern such as
// ./**/.env could match below any link, and most lead to no directory of the user's.
// So such a link is held to those patterns only where it takes a directory's place.
func (k *Keeper) swap(file, text string) error {
	if !k.wasDirectory(file) {
		return nil
	}
	target, plain := targetOf(file, text)
	if !plain {
		target = nowhere
	}
	if k.dir.Sheds(file, target) || k.dir.Sheds(file, resolved(target)) || strings.HasPrefix(target, "/proc/") && k.dir.Sheds(file, nowhere) {
		return &StrayLink{file, text, "it takes the place of a directory below which a pattern gives a label or a ceiling"}
	}
	for ; !isAbove(target, file); target = path.Dir(target) { // these now stand for that directory
		key := maphash.String(k.seed, target)
		if _, known := k.vacated[key]; !known {
			k.vacated[key] = ""
		}
	}
	return nil
}

// guardOf says how a path itself is guarded, or returns "".
func (k *Keeper) guardOf(file string) string {
	names := k.dir.Names()
	asFile, asDir := k.dir.PlaceOf(file, false), k.dir.PlaceOf(file, true)
	if l := asFile.Floor.Join(asDir.Floor); l != label.Bottom {
		return "a pattern gives that path the label " + names.Format(l)
	}
	if l := k.remembered(file); l != label.Bottom {
		return "setlab gave " + names.Format(l) + " to an earlier file at that path"
	}
	if l := asFile.Ceiling.Meet(asDir.Ceiling); l != label.Top {
		return "a pattern gives that path the ceiling " + names.Format(l)
	}
	return ""
}

// leadsToGuarded reports whether something is guarded below a path that would not be below any other name there.
func (k *Keeper) leadsToGuarded(file string) bool {
	return k.dir.Sheds(file, path.Join(path.Dir(file), nowhere))
}

// covers reports whether target is guarded at least as file is, whichever kind of file is put there.
func (k *Keeper) covers(target, file string, inherited label.Label) bool {
	above := label.Bottom
	for dir := path.Dir(target); dir != "/"; dir = path.Dir(dir) {
		above = above.Join(k.remembered(dir))
	}
	for _, isDir := range [...]bool{false, true} {
		if !inherited.Join(k.least(file, isDir)).Leq(above.Join(k.least(target, isDir))) ||
			!k.dir.PlaceOf(target, isDir).Ceiling.Leq(k.dir.PlaceOf(file, isDir).Ceiling) {
			return false
		}
	}
	return true
}

// staysPut reports whether a link's target will remain what its text says: each
// directory on the way is above the link, or may not become a stray link itself.
func (k *Keeper) staysPut(target, link string) bool {
	for dir := path.Dir(target); !isAbove(dir, link); dir = path.Dir(dir) {
		if k.guardOf(dir) == "" && !k.leadsToGuarded(dir) {
			return false
		}
	}
	return true
}

func isAbove(dir, file string) bool { return dir == "/" || strings.HasPrefix(file, dir+"/") }

// targetOf returns the path that a link's text names. It is not plain if the text
// goes up after a name, since where that leads depends on what the name then is.
func targetOf(link, text string) (target string, plain bool) {
	names := slices.DeleteFunc(strings.Split(text, "/"), func(name string) bool { return name == "" || name == "." })
	for len(names) > 0 && names[0] == ".." {
		names = names[1:]
	}
	if !path.IsAbs(text) {
		text = path.Dir(link) + "/" + text
	}
	return path.Clean(text), !slices.Contains(names, "..")
}

// resolved follows the links in as much of a path as exists. One that dangles could come to lead anywhere.
func resolved(file string) string {
	if to, err := filepath.EvalSymlinks(file); err == nil {
		return to
	}
	if unix.Lstat(file, new(unix.Stat_t)) == nil || file == "/" {
		return nowhere
	}
	return path.Join(resolved(path.Dir(file)), path.Base(file))
}

// isInstalled reports whether a path is /dev/null or belongs to the system's programs,
// so that nobody saves there. A Python environment needs such links wherever it is.
func isInstalled(file string) bool {
	inTree := func(tree string) bool { return isAbove(tree, file) }
	roots := func(file string) bool {
		var s unix.Stat_t
		return unix.Stat(file, &s) == nil && s.Uid == 0 && s.Mode&0o022 == 0
	}
	return file == "/dev/null" ||
		slices.ContainsFunc([]string{"/usr", "/bin", "/sbin", "/lib", "/opt"}, inTree) && !isDirectory(resolved(file)) && roots(file) && roots(path.Dir(file))
}

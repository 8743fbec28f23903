package profile

import (
	"cmp"
	"path/filepath"

	"ixlab/pkg/check"
)

// Ask says why a session at s would not have need of a path, by the checks
// that the monitor makes, and returns the file that it is about.
func Ask(rules *check.Rules, s Site, path string, need check.Rights) (file string, d *check.Denial, err error) {
	if file, err = s.Abs(path); err != nil {
		return "", nil, err
	}
	const aboutName = check.MayAddName | check.MayUnlink | check.MayRename | check.MaySymlink
	if dir, name := filepath.Split(file); aboutName.Has(need) {
		file = filepath.Join(follow(dir), name)
	} else {
		file = follow(file)
	}
	if rules == nil {
		return file, nil, nil
	}
	d = cmp.Or(rules.LookUp(file), rules.Use(file, need, 0))
	if need.Has(check.MayUnlink) {
		d = cmp.Or(d, rules.Remove(file, 0))
	}
	if need.Has(check.MaySymlink) {
		d = cmp.Or(d, rules.Make(file, true))
	}
	return file, d, nil
}

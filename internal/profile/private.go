package profile

// The lines about a private home: see and keep.

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/git/gitfile"
	"ixlab/internal/tablefile/slip"
	"ixlab/pkg/check"
)

// The words of see that stand for sets of paths.
const (
	SeeGit        = "git"
	SeeToolchains = "toolchains"
	SeeCaches     = "caches"
)

func isSet(word string) bool { return word == SeeGit || word == SeeToolchains || word == SeeCaches }

// Private reports whether the session has a private home.
func (p *Profile) Private() bool { return p.Get("home") == "private" }

// Sees reports whether see has one of the words that stand for sets.
func (p *Profile) Sees(set string) bool { return p.Private() && slices.Contains(p.Values("see"), set) }

// IsBuiltIn reports whether a setting or a rule with that origin comes from a built-in profile.
func IsBuiltIn(origin string) bool { return strings.HasPrefix(origin, builtInPrefix) }

// checkShown checks a path of see or keep, which is taken as it stands.
func (s Site) checkShown(path string) error {
	path, fields := cutFields(path)
	for _, field := range fields {
		if !regexp.MustCompile(`^[\w-]+(\.[\w-]+)*$`).MatchString(field) {
			return fmt.Errorf("%.40q is not a field's name, such as theme or security.auth", field)
		}
	}
	whole, err := s.Abs(path)
	if err != nil || exists(whole) {
		return err
	}
	if _, wild := cutPattern(path); wild != "" || strings.HasPrefix(path, "~") && whole != s.Home+path[1:] {
		return errors.New("it takes no patterns, and ~ only for your own home directory; write each path out")
	}
	return slip.InPath(path)
}

// Shown returns the paths of see or keep, and warns of each that the user has given to no effect.
// A directory that is to be kept retains its final slash.
func (p *Profile) Shown(option string, s Site) (paths []string, warnings []error, err error) {
	for _, setting := range p.Options[option] {
		if option == "see" && isSet(setting.Value) {
			continue
		}
		origin := setting.Origin + " " + safetext.Quote(setting.Value)
		if err := s.checkShown(setting.Value); err != nil {
			return nil, nil, fmt.Errorf("%s: %w", origin, err)
		}
		whole, _ := s.Abs(setting.Value) // checkShown has tried it
		path, _ := cutFields(whole)
		switch real := follow(path); {
		case IsBuiltIn(setting.Origin):
			if p.UserHides(s, path) {
				continue
			}
		case option == "see" && !exists(real):
			warnings = append(warnings, fmt.Errorf("%s: there is nothing there", origin))
		case Within(real, s.Start) || !Within(real, s.Home) && !Within(real, "/tmp") && !Within(path, s.Home):
			warnings = append(warnings, fmt.Errorf("%s has no effect: it is in view already, as only the home directory and /tmp are private", origin))
			continue
		case slices.ContainsFunc(p.Lines, func(l Line) bool { return l.Flag && l.Rights == 0 && s.leadsTo(l.Path, real) }):
			return nil, nil, fmt.Errorf("%s: --hide is given for it too", origin)
		}
		paths = append(paths, whole)
	}
	return paths, warnings, nil
}

// cutFields reads FILE.json#FIELD,FIELD. Any other path has no fields.
func cutFields(word string) (path string, fields []string) {
	if before, list, found := strings.Cut(word, ".json#"); found && !strings.Contains(list, "/") {
		return before + ".json", strings.Split(list, ",")
	}
	return word, nil
}

// KeptFields divides the paths of keep into those that are kept whole, and the JSON files of which some fields are.
func KeptFields(keep []string) (whole []string, fields map[string][]string) {
	for _, word := range keep {
		path, more := cutFields(word)
		if more == nil {
			whole = append(whole, path)
			continue
		} else if fields == nil {
			fields = map[string][]string{}
		}
		fields[path] = append(fields[path], more...)
	}
	return whole, fields
}

// Unshown warns of the user's own see and keep, in a session that has no private home.
func (p *Profile) Unshown() (warnings []error) {
	for _, setting := range slices.Concat(p.Options["see"], p.Options["keep"], p.Options["login"], p.Options["force"]) {
		if !IsBuiltIn(setting.Origin) {
			warnings = append(warnings, fmt.Errorf("%s %s has no effect, since the home is shared; add --home private", setting.Origin, safetext.Quote(setting.Value)))
		}
	}
	return warnings
}

func (s Site) leadsTo(path, real string) bool {
	whole, err := s.Abs(path)
	return err == nil && follow(whole) == real
}

// UserHides reports whether a line or flag of the user's own hides a path. What labsh would show of itself then stays absent.
func (p *Profile) UserHides(s Site, path string) bool {
	return slices.ContainsFunc(p.Lines, func(l Line) bool {
		if l.Rights.Has(check.MayRead) || IsBuiltIn(l.Origin) {
			return false
		}
		whole, err := s.Abs(l.Path)
		return err == nil && (Within(filepath.Clean(path), filepath.Clean(whole)) || Within(follow(path), follow(whole)))
	})
}

// Writable returns the paths, as they were written, whose real files the lines let a session change.
func (p *Profile) Writable(s Site) (paths []string) {
	for _, line := range p.Lines {
		if line.Rights&check.Changes == 0 {
			continue
		}
		targets, _ := s.targets(line) // Rules reports a fault
		if len(targets) > 0 && targets[0].pattern == "" && !targets[0].limit {
			paths = append(paths, targets[0].path)
		}
	}
	return paths
}

// GitSettings returns the user's own files of git settings with those that they include, and then the other files that git is to read.
func (s Site) GitSettings() (settings, paths []string) {
	xdg := s.Home + "/.config"
	if moved := os.Getenv("XDG_CONFIG_HOME"); Within(moved, s.Home) {
		xdg = cmp.Or(moved, xdg)
	}
	var read func(file string, depth int)
	read = func(file string, depth int) {
		const mostDepth = 10 // as in git
		settings = append(settings, file)
		for _, setting := range gitfile.ParseConfig(gitfile.ReadSmall(file)) {
			named, _ := Site{Start: filepath.Dir(file), Home: s.Home}.Abs(setting.Value) // there is a home
			switch setting.Key {
			case "include.path", "includeif.path":
				if setting.Value != "" && depth < mostDepth {
					read(named, depth+1)
				}
			case "core.excludesfile", "core.attributesfile", "core.hookspath", "commit.template", "init.templatedir", "gpg.allowedsignersfile", "mailmap.file":
				if strings.HasPrefix(setting.Value, "~/") || filepath.IsAbs(setting.Value) {
					paths = append(paths, named)
				}
			}
		}
	}
	read(s.Home+"/.gitconfig", 0)
	read(xdg+"/git/config", 0)
	return settings, append(paths, xdg+"/git/ignore", xdg+"/git/attributes")
}

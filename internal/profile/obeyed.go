package profile

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"ixlab/pkg/check"
)

// obeyed reads a list of files that other programs run, or take orders from. Each is
// read-only. One that is matched at every depth can be removed, or node_modules could not be.
func (l *loader) obeyed(paths []string, origin string) error {
	for _, path := range paths {
		line := Line{Path: path, Rights: check.ReadOnly, Origin: origin, Obeyed: true}
		if ordinary, excepted := strings.CutPrefix(path, "!"); excepted {
			if !filepath.IsLocal(ordinary) || ordinary[0] == '~' || strings.ContainsAny(ordinary, "*?[") {
				return fmt.Errorf("obeyed: after ! comes a directory of the project, with no pattern, and not %.40q", ordinary)
			}
			l.Ordinary = append(l.Ordinary, Setting{ordinary, origin})
			continue
		}
		if strings.Contains(path, "**/") {
			line.Rights |= check.MayRemoveName | check.MayUnlink
		}
		if err := l.vet(line); err != nil {
			return fmt.Errorf("obeyed: %w", err)
		}
		l.Lines = append(l.Lines, line)
	}
	return nil
}

// ObeyedOrigins returns the origins of the rules that come from the option obeyed.
func (p *Profile) ObeyedOrigins() (origins []string) {
	for _, line := range p.Lines {
		if line.Obeyed {
			origins = append(origins, line.origin())
		}
	}
	return origins
}

// except gives each directory of Ordinary the rights that it would have if nothing were obeyed. No link is followed to one.
func (b *builder) except(p *Profile) error {
	if p.Ordinary == nil {
		return nil
	}
	origins := p.ObeyedOrigins()
	others, err := check.NewRules(slices.DeleteFunc(slices.Clone(b.list), func(r check.PathRule) bool { return slices.Contains(origins, r.Origin) }), b.confined)
	if err != nil {
		return err
	}
	for _, dir := range p.Ordinary {
		if path := filepath.Join(b.Start, dir.Value); others.At(path) == check.AllRights && b.links.Follow(path).Links == nil {
			b.list = append(b.list, check.PathRule{Path: path, Rights: check.AllRights, Origin: dir.Origin})
		}
	}
	return nil
}

package state

import (
	"slices"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/sys/unix"

	"ixlab/internal/tablefile/pattern"
	"ixlab/pkg/label"
)

// Place is what the mounts and paths tables say of one path.
type Place struct {
	Mount      *Mount      // the most specific entry, or nil
	Floor      label.Label // the least label of whatever is there
	Ceiling    label.Label // from the paths table; top if it gives none
	Multilevel bool

	floorFrom, ceilingFrom *pathRule
	siteFloor              bool // a line that is no profile's gives a floor too
}

// A pathRule is a line of either table.
type pathRule struct {
	*terms
	mount *Mount
	line  int // 0 if its source does not number them
}

// terms are what a line of the paths table says. Many lines share them.
type terms struct {
	floor, ceiling label.Label
	multilevel     bool
	negated        bool
	source         string // a negated line cancels only lines of its own source
}

var noTerms = terms{ceiling: label.Top}

func (r *pathRule) name() string {
	if r.line == 0 {
		return r.source
	}
	return "line " + strconv.Itoa(r.line) + " of " + r.source
}

// places finds the lines that apply to a path, and keeps the answers for directories.
type places struct {
	set                pattern.Set
	rules              []*pathRule
	floors, multilevel bool     // some rule has one, or is
	links              []string // see PatternLinks

	mu     sync.RWMutex
	known  map[string]*site
	memory uint64 // the lock page's count, when known was begun
}

// A site is a directory's Place, and what it takes to find those of its files.
type site struct {
	Place
	cursor pattern.Cursor
	memory *memory // nil if no path below it is remembered
}

const maxSites = 1 << 14

func (p *places) add(pat pattern.Pattern, r *pathRule) {
	p.set.Add(pat, len(p.rules))
	p.rules, p.known = append(p.rules, r), nil
	p.floors, p.multilevel = p.floors || r.floor != label.Bottom, p.multilevel || r.multilevel
}

// apply adds to what a path inherits the lines that match it, in their order.
func (p *places) apply(at Place, ids []int) Place {
next:
	for i, id := range ids {
		r := p.rules[id]
		if r.mount != nil {
			at.Mount = r.mount
			continue
		}
		for _, later := range ids[i:] {
			if p.rules[later].negated && p.rules[later].source == r.source {
				continue next
			}
		}
		at.siteFloor = at.siteFloor || r.floor != label.Bottom && !r.isProfiles()
		if !r.floor.Leq(at.Floor) {
			at.Floor, at.floorFrom = at.Floor.Join(r.floor), r
		}
		if !at.Ceiling.Leq(r.ceiling) {
			at.Ceiling, at.ceilingFrom = at.Ceiling.Meet(r.ceiling), r
		}
		at.Multilevel = at.Multilevel || r.multilevel
	}
	return at
}

// nameless reports whether a path is as much as the kernel gives of a deeper
// directory's. The names that are missing could match any line.
func nameless(dir string) bool {
	return len(dir) >= unix.PathMax-unix.NAME_MAX-1 && strings.HasSuffix(dir, "/...")
}

// limits returns all the lines that give a floor or a ceiling.
func (p *places) limits() (ids []int) {
	for id, r := range p.rules {
		if r.floor != label.Bottom || r.ceiling != label.Top {
			ids = append(ids, id)
		}
	}
	return ids
}

// split cuts a canonical path other than / before its last name.
func split(path string) (dir, name string) {
	i := strings.LastIndexByte(path, '/')
	return path[:max(i, 1)], path[i+1:]
}

func (d *Dir) siteOf(dir string) *site {
	p, memory := &d.places, uint64(0)
	if d.lock.page != nil { // MountFor outlives Close
		memory = d.lock.page.remembered.Load()
	}
	p.mu.RLock()
	s := p.known[dir]
	if p.memory != memory {
		s = nil
	}
	p.mu.RUnlock()
	if s != nil {
		return s
	}
	if dir == "/" {
		s = &site{Place{Ceiling: label.Top}, p.set.Top(), d.memoryAt(rememberedName)}
	} else {
		parent, name := split(dir)
		s = new(*d.siteOf(parent))
		if s.cursor = s.cursor.Step(name); s.memory != nil {
			s.memory = d.memoryAt(s.memory.name + memoryName('d', name))
		}
	}
	s.Place = p.apply(s.Place, s.cursor.Matches(true))
	if nameless(dir) {
		s.Place = p.apply(s.Place, p.limits())
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.known == nil || p.memory != memory || len(p.known) >= maxSites {
		p.known, p.memory = map[string]*site{}, memory
	}
	p.known[strings.Clone(dir)] = s
	return s
}

// PlaceOf returns what the tables say of a canonical path, which need not exist.
func (d *Dir) PlaceOf(path string, isDir bool) Place {
	if len(d.places.rules) == 0 || !strings.HasPrefix(path, "/") {
		return Place{Ceiling: label.Top}
	}
	if path = d.Logical(path); isDir || path == "/" {
		return d.siteOf(path).Place
	}
	dir, name := split(path)
	s := d.siteOf(dir)
	return d.places.apply(s.Place, s.cursor.MatchesIn(name, false))
}

// HasFloors reports whether any path has one.
func (d *Dir) HasFloors() bool { return d.places.floors }

// Crosses reports whether a file or directory would change its terms by moving
// from one path to another, and so has to be copied, as between file systems.
func (d *Dir) Crosses(from, to string, isDir bool) bool {
	a, b := d.PlaceOf(from, isDir), d.PlaceOf(to, isDir)
	if a.Mount != b.Mount || a.Ceiling != b.Ceiling {
		return true
	}
	return isDir && (a.Multilevel != b.Multilevel ||
		d.differs(from, to, func(r *pathRule) bool { return r.multilevel || r.ceiling != label.Top }))
}

// Sheds reports whether anything below a directory could lose a label or a
// ceiling that it has from its path, if the directory were moved.
func (d *Dir) Sheds(from, to string) bool {
	a, b := d.siteOf(d.Logical(from)), d.siteOf(d.Logical(to))
	if a.memory != nil || !a.Floor.Leq(b.Floor) || !b.Ceiling.Leq(a.Ceiling) {
		return true
	}
	p := &d.places
	exceptions := matchingAllBelow(a.cursor)
	guards := func(id int) bool {
		r := p.rules[id]
		cancels := func(later int) bool { return later > id && p.rules[later].negated && p.rules[later].source == r.source }
		return (r.floor != label.Bottom || r.ceiling != label.Top) && r.mount == nil && !slices.ContainsFunc(exceptions, cancels)
	}
	negated := func(id int) bool { return p.rules[id].negated }
	return matchesOnlyBelow(a.cursor, b.cursor, guards) ||
		matchesOnlyBelow(b.cursor, a.cursor, negated) && matchesOnlyBelow(a.cursor, nil, guards)
}

// matchingAllBelow returns the lines that match whatever is below a directory, as
// DIR/** does. They are those that match two unlike names, at two depths.
func matchingAllBelow(dir pattern.Cursor) []int {
	child := dir.Step("\x01")
	deeper := child.MatchesIn(".\x02", false)
	return slices.DeleteFunc(child.Matches(false), func(id int) bool { return !slices.Contains(deeper, id) })
}

// matchesOnlyBelow reports whether a line that matters could match below the
// directory a, and not at the same place below b.
func matchesOnlyBelow(a, b pattern.Cursor, matters func(id int) bool) bool {
	for i := range a {
		if slices.Contains(b, a[i]) {
			continue
		}
		partial := a[i : i+1]
		complete := partial.Matches(true)
		if partial.Differs(nil, func(id int) bool { return matters(id) && !slices.Contains(complete, id) }) {
			return true
		}
	}
	return false
}

func (d *Dir) differs(a, b string, matters func(*pathRule) bool) bool {
	return d.siteOf(d.Logical(a)).cursor.Differs(d.siteOf(d.Logical(b)).cursor, func(id int) bool { return matters(d.places.rules[id]) })
}

// Package links follows the symbolic links in a path that a table, profile or
// flag names. Such a path need not exist yet, so it is followed as far as it
// does, through a dangling link too, and the rest is taken as it is written.
package links

import (
	"errors"
	"os"
	"path"
	"strings"

	"golang.org/x/sys/unix"
)

// mostLinks is the kernel's limit. Further links are taken for plain names.
const mostLinks = 40

// A Route is how an absolute path gets to its file.
type Route struct {
	Target string   // clean, and with no symbolic link in it
	Links  []string // the symbolic links on the way, each by its own real path
}

// Follow returns the route of an absolute path.
func Follow(file string) Route { return new(Follower).Follow(file) }

// Passed returns the real path of every directory, link and file that is looked
// up on the way along an absolute path. Replacing any of them would change its route.
func Passed(file string) (passed []string) {
	var f Follower
	walk(file, func(step string) string {
		passed = append(passed, step)
		return f.read(step)
	})
	return passed
}

// A Follower follows many paths, and looks at each name on the disk only once.
// The zero value is ready for use.
type Follower struct {
	// Through, if not nil, gives the path by which the file at a real path is to be looked at.
	Through func(file string) string

	seen map[string]entry
}

type entry struct {
	text    string // of a symbolic link, and "" for anything else
	missing bool
}

// Follow returns the route of an absolute path.
func (f *Follower) Follow(file string) Route { return walk(file, f.read) }

// Missing reports whether f has found that nothing is at a real path, or above it.
func (f *Follower) Missing(file string) bool { return f.seen[file].missing }

// FollowKnown is Follow through only those links that f has followed before.
func (f *Follower) FollowKnown(file string) Route {
	return walk(file, func(step string) string { return f.seen[step].text })
}

// read returns the text of the link at a real path, or "" if there is none.
func (f *Follower) read(file string) string {
	e, known := f.seen[file]
	if known {
		return e.text
	}
	e.missing = f.seen[parent(file)].missing
	if !e.missing {
		reached := file
		if f.Through != nil {
			reached = f.Through(file)
		}
		text, err := os.Readlink(reached)
		e = entry{text, errors.Is(err, unix.ENOENT)}
	}
	if f.seen == nil {
		f.seen = map[string]entry{}
	}
	f.seen[file] = e
	return e.text
}

func walk(file string, linkText func(step string) string) Route {
	r := Route{Target: "/"}
	for rest := file; rest != ""; {
		var name string
		name, rest, _ = strings.Cut(rest, "/")
		switch name {
		case "", ".":
			continue
		case "..":
			r.Target = parent(r.Target)
			continue
		}
		step := strings.TrimSuffix(r.Target, "/") + "/" + name
		text := linkText(step)
		if text == "" || len(r.Links) == mostLinks {
			r.Target = step
			continue
		}
		r.Links, rest = append(r.Links, step), text+"/"+rest
		if path.IsAbs(text) {
			r.Target = "/"
		}
	}
	return r
}

func parent(file string) string { return file[:max(strings.LastIndexByte(file, '/'), 1)] }

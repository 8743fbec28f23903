package client

// Finding the files that records name.

import (
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/audit/locate"
	"ixlab/internal/cli/safetext"
	"ixlab/internal/home/layer"
	"ixlab/internal/state"
)

// Finder returns one. In a session it tries only the names on record, and the monitor tells it which file is which.
func (c *Client) Finder() *locate.Finder {
	if c.log != nil {
		return &locate.Finder{Same: locate.SameFile, Search: true, First: []string{c.layers().Path}}
	}
	return &locate.Finder{Same: func(path, id string) bool {
		fd, err := unix.Open(path, unix.O_PATH|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0)
		if err != nil {
			return false
		}
		defer unix.Close(fd)
		reply, err := c.do(fd, audit.Request{Op: audit.OpSame, Text: []byte(id)})
		return err == nil && reply.Same
	}}
}

func (c *Client) layers() layer.Store { return layer.In(c.dir.Path()) }

// Place says what a path in the state directory is part of. It returns "" for any other.
func (c *Client) Place(path string) string {
	if c.dir == nil {
		return ""
	}
	if level, logical := c.dir.LevelAt(path); level != "" {
		return "as its label's version of " + safetext.Quote(logical)
	}
	if rest, in := strings.CutPrefix(path, c.layers().Path+"/"); in {
		name, _, _ := strings.Cut(rest, "/")
		return "in the layer " + safetext.Quote(name) + " of a private home"
	}
	if strings.HasPrefix(path, c.dir.Path()+"/") {
		return "in the state directory"
	}
	return ""
}

// Layered returns the labelled files that stand for these real ones in the layers of private homes.
// An overlay copies a file there at its first change, even of a mode, and no record tells of that.
func (c *Client) Layered(paths []string) (copies []string) {
	if c.dir == nil {
		return nil
	}
	uppers := map[string][]string{} // by the digest of the real directory
	layers, _ := os.ReadDir(c.layers().Path)
	for _, l := range layers {
		seen := filepath.Join(c.layers().Path, l.Name(), "seen")
		overlays, _ := os.ReadDir(seen) // most have none
		for _, o := range overlays {
			uppers[o.Name()] = append(uppers[o.Name()], filepath.Join(seen, o.Name(), "upper"))
		}
	}
	note := func(path string) {
		if _, err := unix.Lgetxattr(path, state.Attribute, nil); err == nil {
			copies = append(copies, path)
		}
	}
	for _, path := range paths {
		for _, l := range layers { // a single file that is seen is copied from the start
			note(filepath.Join(c.layers().Path, l.Name(), "files", path))
		}
		for dir := filepath.Dir(path); len(uppers) > 0 && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
			for _, upper := range uppers[layer.Digest(dir)] {
				note(upper + path[len(dir):])
			}
		}
	}
	return copies
}

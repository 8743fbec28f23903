// Package why tells how a file came by its label and its contents, and where its data went: in
// sentences, as JSON, or as a Graphviz drawing.
package why

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"ixlab/internal/audit"
	"ixlab/internal/audit/client"
	"ixlab/internal/audit/trace"
	"ixlab/internal/cli/safetext"
	"ixlab/pkg/ix"
	"ixlab/pkg/label"
)

// Explain writes the history of the label of the file at path. In a session it
// shows nothing above that label. Its errors do not repeat the path.
func Explain(w io.Writer, path string, names *label.Names, asJSON bool) error {
	c, err := client.Open()
	if err != nil {
		return err
	}
	defer c.Close()
	reply, err := c.DoFile(path, audit.Request{Op: audit.OpWhy})
	if err != nil {
		return err
	}
	s := newStory(path, reply.Trail, names)
	s.ancestry = newAncestry(reply.Lineage, c.Finder())
	if reply.Warning != "" {
		s.warnings = []string{reply.Warning}
	}
	var out bytes.Buffer
	if asJSON {
		out.Write(s.json())
	} else {
		s.tell(&out)
		if !ix.InSession() {
			s.tellDirectories(&out)
		}
		for _, doubt := range s.doubts(true) { // the story of the label is whole, so this is no failure
			fmt.Fprintf(&out, "The sources may be incomplete: %s.\n", doubt)
		}
	}
	return cmp.Or(finish(w, &out, reply), incomplete(s.doubts(false)))
}

// Draw writes the same history as Explain, in Graphviz's DOT language.
func Draw(w io.Writer, c *client.Client, path string, names *label.Names) error {
	reply, err := c.DoFile(path, audit.Request{Op: audit.OpGraph})
	if err != nil {
		return err
	}
	var out bytes.Buffer
	newStory(path, reply.Trail, names).draw(&out)
	return finish(w, &out, reply)
}

// finish writes what was found, and then fails if the search was incomplete.
func finish(w io.Writer, out *bytes.Buffer, reply audit.Reply) error {
	if _, err := out.WriteTo(w); err != nil {
		return err
	}
	if reply.Warning != "" {
		return errors.New(reply.Warning)
	}
	return nil
}

// story is a trail with what it takes to put it in words.
type story struct {
	*trace.Trail
	wording
	ancestry
	path     string
	warnings []string
}

func newStory(path string, t *trace.Trail, names *label.Names) *story {
	return &story{Trail: t, wording: newWording(names), path: path}
}

// tellDirectories names the labelled directories above the file that add to
// its label. They are the usual reason why a public file raises its readers.
func (s *story) tellDirectories(out *bytes.Buffer) {
	path, err := filepath.EvalSymlinks(s.path)
	if err != nil {
		return
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join(s.here, path)
	}
	for dir := filepath.Dir(path); dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if l, err := ix.Getflab(dir); err == nil && !l.Label.Leq(s.Label) && s.Label.IsLattice() {
			fmt.Fprintf(out, "It lies under the directory %s, which is %s: a process that reaches it is raised by that too.\n",
				safetext.Quote(s.relative(dir)), s.names.Format(l.Label))
		}
	}
}

func workingDirectory() string {
	// Not os.Getwd, which prefers $PWD: records hold canonical paths.
	dir, _ := os.Readlink("/proc/self/cwd") // without it, names stay absolute
	return dir
}

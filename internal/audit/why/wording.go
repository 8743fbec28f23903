package why

import (
	"fmt"
	"path/filepath"
	"strings"

	"ixlab/internal/audit/journal"
	"ixlab/internal/audit/record"
	"ixlab/internal/audit/trace"
	"ixlab/internal/cli/safetext"
	"ixlab/pkg/label"
)

// wording puts records in words. All that it returns is safe to print.
type wording struct {
	names *label.Names
	here  string
}

func newWording(names *label.Names) wording { return wording{names, workingDirectory()} }

// relative shortens the path of something under the working directory.
func (w wording) relative(path string) string {
	if w.here == "" {
		return path
	}
	if path == w.here {
		return "."
	}
	return strings.TrimPrefix(path, w.here+"/")
}

func program(path string) string {
	if path == "" {
		return "a process"
	}
	return safetext.Quote(filepath.Base(path))
}

// noun names a node: "payroll.csv", "a pipe", "gzip".
func (w wording) noun(n *record.Node) string {
	name, named := safetext.Quote(w.relative(n.Name)), filepath.IsAbs(n.Name)
	switch {
	case n.Kind == "process":
		return program(n.Name)
	case n.Kind == "file" && n.Name != "", n.Kind == "network" && n.Name != "":
		return name
	case n.Kind == "directory" && name == ".":
		return "the current directory"
	case n.Kind == "pipe" && named:
		return "the FIFO " + name
	case n.Kind == journal.KindLog:
		return "the audit log"
	case n.Kind == "memory":
		return "shared memory"
	case n.Kind == "pointer" && named:
		return "the seek pointer of " + name
	case n.Kind == "pointer":
		return "a seek pointer"
	case named:
		return "the " + safetext.Line(n.Kind) + " " + name
	}
	return "a " + safetext.Line(n.Kind)
}

// phrase tells one step, as a clause to follow the name of its object. known
// is the name by which a process has been introduced.
func (w wording) phrase(e *record.Entry, known string) string {
	user := safetext.Quote(e.User)
	if e.Object.Kind == "process" {
		return w.processPhrase(e, known, user)
	}
	switch {
	case trace.IsRename(&e.Record):
		return fmt.Sprintf("renamed from %s by %s", safetext.Quote(w.relative(e.Detail)), program(e.Program))
	case e.Source == nil && e.Before != nil && e.After.Label.IsLattice() && !e.Before.Label.Leq(e.After.Label):
		if !e.Before.Label.IsLattice() {
			return "downgraded by " + user
		}
		return fmt.Sprintf("downgraded from %s by %s", w.names.Format(e.Before.Label), user)
	case e.Source == nil:
		return "labelled by " + user
	case e.Source.Kind == "file" && e.Object.Kind == "file" && calls(e, "copy_file_range", "sendfile", "ioctl"):
		return fmt.Sprintf("written by %s, which read %s", program(e.Program), w.noun(e.Source))
	case e.Source.Kind != "process":
		return fmt.Sprintf("which %s filled from %s", program(e.Program), w.noun(e.Source))
	}
	return writeVerb(e) + " by " + w.noun(e.Source)
}

func (w wording) processPhrase(e *record.Entry, known, user string) string {
	which := "which "
	if now := program(e.Program); known != "" && now != known && e.Call != "fork" {
		which = "which, while it was " + now + ", "
	}
	switch {
	case e.Source == nil && e.Call == "setplab":
		return which + "set its own label"
	case e.Source == nil || e.Source.Kind == "session":
		return which + "began a session at that label, for " + user
	case e.Call == "fork":
		return "started by " + w.noun(e.Source)
	}
	return which + readVerb(e) + " " + w.noun(e.Source)
}

func calls(e *record.Entry, parts ...string) bool {
	for _, part := range parts {
		if strings.Contains(e.Call, part) {
			return true
		}
	}
	return false
}

// writeVerb says what a process did to the object.
func writeVerb(e *record.Entry) string {
	switch {
	case e.Object.Kind == "directory" && !calls(e, "chmod", "chown", "utime", "xattr"):
		return "written in"
	case e.Object.Kind == "pointer":
		return "moved"
	case calls(e, "mknod"):
		return "created"
	case calls(e, "rename"):
		return "moved"
	case calls(e, "link"):
		return "linked"
	case calls(e, "chmod", "chown", "utime", "xattr"):
		return "changed"
	}
	return "written"
}

// readVerb says what the process did to the source.
func readVerb(e *record.Entry) string {
	switch {
	case e.Source.Kind == "process" && calls(e, "clone", "mmap", "shm"):
		return "shares memory with"
	case e.Source.Kind == "process":
		return "examined"
	case e.Source.Kind == "directory" && calls(e, "getdents"):
		return "listed"
	case e.Source.Kind == "directory":
		return "went through"
	case e.Source.Kind == "pointer":
		return "used"
	case calls(e, "exec"):
		return "was loaded from"
	case e.Call == "fstat": // of a file open for reading, which is how most programs begin to
		return "read"
	case calls(e, "stat", "access", "getflab", "xattr", "readlink"):
		return "looked at"
	case calls(e, "mmap"):
		return "mapped"
	}
	return "read"
}

const trailEnds = "where the trail ends"

// deadEnd says why a node's history stops, as a clause to follow its name.
func (w wording) deadEnd(kind string, missing label.Label, truncated bool) string {
	what := w.names.Format(missing)
	switch {
	case truncated:
		return "where the search for " + what + " was cut short"
	case kind == "network" || kind == "device":
		return "which is " + what + " by the media table"
	case kind == "terminal":
		return "which had " + what + " from the session"
	case kind == journal.KindLog:
		return "which told of something " + what
	}
	return trailEnds + ": no record says how it came by " + what
}

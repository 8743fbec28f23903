package commits

// A session can write objects. So each one that is read here is checked against its
// name, and the search begins at names that were noted before the session began.

import (
	"bufio"
	"bytes"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"ixlab/internal/draft/tree"
)

const (
	mostCommits = 5000 // are searched, nearest to a branch or tag first
	patience    = 20 * time.Second

	// MostBytes is the size of the largest file that can be found committed.
	MostBytes = 64 << 20
)

// A Version is a regular file as a session has left it.
type Version struct {
	Path       string // absolute
	Contents   []byte
	Executable bool
	// Removed says that the session has taken this version away. That counts as committed if
	// the version was, and the file is absent from HEAD because it was from an older commit.
	Removed bool
}

// Committed reports for each version whether it was already committed in one of the repositories.
// Where git fails, the answer is no.
func (g Git) Committed(repositories []Repository, versions []Version) []bool {
	found := make([]bool, len(versions))
	byRepository := map[int][]int{}
	for i, v := range versions {
		for r := len(repositories) - 1; r >= 0; r-- { // a submodule comes after what holds it
			if tree.Within(v.Path, repositories[r].Top) {
				byRepository[r] = append(byRepository[r], i)
				break
			}
		}
	}
	for r, asked := range byRepository {
		if len(repositories[r].Refs) == 0 {
			continue
		}
		h, stop := g.history(repositories[r])
		for _, i := range asked {
			found[i] = h.has(versions[i])
		}
		stop()
	}
	return found
}

// A history reads one repository through git cat-file.
type history struct {
	Repository
	ask    io.Writer
	answer *bufio.Reader
	length int // of an object's name

	roots  []string // the trees of the commits that have been read
	queue  []string // the commits that are to be
	queued map[string]bool
	trees  map[string]map[string]entry
	held   map[string]bool // for a name at the top, whether any commit has it
}

type entry struct{ mode, id string }

func (g Git) history(r Repository) (h *history, stop func()) {
	h = &history{Repository: r, ask: io.Discard, answer: bufio.NewReader(strings.NewReader("")), queued: map[string]bool{}, trees: map[string]map[string]entry{}, held: map[string]bool{}}
	for _, name := range slices.Sorted(maps.Keys(r.Refs)) { // HEAD, and then the branches
		h.enqueue(r.Refs[name])
		h.length = len(r.Refs[name])
	}
	cmd := g.command(r.Top, "cat-file", "--batch")
	cmd.Env = []string{"GIT_ALLOW_PROTOCOL=none", "GIT_NO_REPLACE_OBJECTS=1"} // with no HOME, which may be a session's
	in, errIn := cmd.StdinPipe()
	out, errOut := cmd.StdoutPipe()
	if errIn != nil || errOut != nil || cmd.Start() != nil {
		return h, func() {}
	}
	h.ask, h.answer = in, bufio.NewReader(out)
	kill := func() { _ = cmd.Process.Kill() } // it only reads
	late := time.AfterFunc(patience, kill)
	return h, func() {
		late.Stop()
		kill()
		_ = cmd.Wait()
	}
}

func (h *history) enqueue(id string) {
	if !h.queued[id] {
		h.queued[id], h.queue = true, append(h.queue, id)
	}
}

func (h *history) name(kind string, contents []byte) string {
	sum := sha1.New()
	if h.length == 2*sha256.Size {
		sum = sha256.New()
	}
	fmt.Fprintf(sum, "%s %d\x00%s", kind, len(contents), contents)
	return hex.EncodeToString(sum.Sum(nil))
}

// read returns an object, or nil. Only HEAD is taken on trust.
func (h *history) read(id string) []byte {
	fmt.Fprintln(h.ask, id)
	header, _ := h.answer.ReadString('\n') // an empty one is not understood
	var kind string
	var size int
	if _, err := fmt.Sscanf(header, "%s %s %d", new(string), &kind, &size); err != nil {
		return nil
	}
	if size > MostBytes {
		h.ask, h.answer = io.Discard, bufio.NewReader(strings.NewReader(""))
		return nil
	}
	contents := make([]byte, size+1)
	if _, err := io.ReadFull(h.answer, contents); err != nil || id != "HEAD" && h.name(kind, contents[:size]) != id {
		return nil
	}
	return contents[:size]
}

// commit returns the tree of a commit, and what a commit or a tag leads to.
func (h *history) commit(id string) (root string, next []string) {
	header, _, _ := bytes.Cut(h.read(id), []byte("\n\n"))
	for line := range strings.SplitSeq(string(header), "\n") {
		switch key, value, _ := strings.Cut(line, " "); key {
		case "tree":
			root = value
		case "parent", "object":
			next = append(next, value)
		}
	}
	return root, next
}

// root returns the tree of the commit with that place in the search.
func (h *history) root(i int) (id string, ok bool) {
	for len(h.roots) <= i {
		if len(h.queue) == 0 || len(h.roots) >= mostCommits {
			return "", false
		}
		root, next := h.commit(h.queue[0])
		h.roots, h.queue = append(h.roots, root), h.queue[1:]
		for _, id := range next {
			h.enqueue(id)
		}
	}
	return h.roots[i], true
}

// find returns what a tree has at a path. Known is false if an object on the way could not be read.
func (h *history) find(root, name string) (e entry, known bool) {
	e = entry{"40000", root}
	for part := range strings.SplitSeq(name, "/") {
		if e.mode != "40000" {
			return entry{}, true
		}
		entries := h.entries(e.id)
		if entries == nil {
			return entry{}, false
		}
		e = entries[part]
	}
	return e, true
}

func (h *history) entries(id string) map[string]entry {
	entries, cached := h.trees[id]
	if cached || id == "" {
		return entries
	}
	rest := h.read(id)
	if rest != nil {
		entries = map[string]entry{}
	}
	for {
		head, after, _ := bytes.Cut(rest, []byte{0})
		if len(after) < h.length/2 {
			break
		}
		mode, name, _ := strings.Cut(string(head), " ")
		entries[name], rest = entry{mode, hex.EncodeToString(after[:h.length/2])}, after[h.length/2:]
	}
	h.trees[id] = entries
	return entries
}

// any reports whether a commit has at a path what is wanted.
func (h *history) any(name string, wanted func(entry) bool) bool {
	for i := range mostCommits {
		root, ok := h.root(i)
		if !ok {
			break
		}
		if e, known := h.find(root, name); known && wanted(e) {
			return true
		}
	}
	return false
}

// topOf returns the top of the work tree that a version is in, which may be a linked one inside the repository's own.
func (h *history) topOf(v Version) string {
	for dir := filepath.Dir(v.Path); dir != h.Top && !v.Removed; dir = filepath.Dir(dir) {
		if info, err := os.Lstat(dir + "/.git"); err == nil && info.Mode().IsRegular() {
			return dir
		}
	}
	return h.Top
}

func (h *history) has(v Version) bool {
	name, mode := strings.TrimPrefix(v.Path, h.topOf(v)+"/"), "100644"
	if v.Executable {
		mode = "100755"
	}
	// One search serves all that an install has left below a directory which was never committed.
	first, _, _ := strings.Cut(name, "/")
	if _, asked := h.held[first]; !asked {
		h.held[first] = h.any(first, func(e entry) bool { return e != entry{} })
	}
	exact, withoutCR := h.name("blob", v.Contents), h.name("blob", bytes.ReplaceAll(v.Contents, []byte("\r\n"), []byte("\n")))
	if !h.held[first] || !h.any(name, func(e entry) bool { return e.mode == mode && (e.id == exact || e.id == withoutCR) }) {
		return false
	}
	return !v.Removed || h.removalWasCommitted(name)
}

// removalWasCommitted follows HEAD back through the session's own commits that lack a path, and reports whether that leads to an older one.
func (h *history) removalWasCommitted(name string) bool {
	h.root(mostCommits)
	seen := map[string]bool{}
	for queue := []string{"HEAD"}; len(queue) > 0 && len(seen) < mostCommits; queue = queue[1:] {
		if seen[queue[0]] {
			continue
		}
		seen[queue[0]] = true
		root, parents := h.commit(queue[0])
		if e, known := h.find(root, name); !known || e != (entry{}) {
			continue
		} else if slices.Contains(h.roots, root) {
			return true
		}
		queue = append(queue, parents...)
	}
	return false
}

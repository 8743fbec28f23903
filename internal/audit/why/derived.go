package why

// Where a file's data went: the log's answer, checked against the disk.

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/audit/client"
	"ixlab/internal/audit/lineage"
	"ixlab/internal/audit/record"
	"ixlab/internal/cli/safetext"
	"ixlab/pkg/label"
)

// A Descent is the answer to getlab --derived.
type Descent struct {
	wording
	*audit.Lineage
	path, canonical string

	present []located
	gone    []*lineage.File
	lost    []located // with the last name on record

	// Doubts say why the answer may name too little.
	Doubts []string
}

// located is a file by one of its names.
type located struct {
	*lineage.File
	path string
	note string
}

// Derived follows the data of the file at path, which may be gone, or of all that is below a directory.
// With routes the answer can be drawn. Its errors do not repeat the path.
func Derived(c *client.Client, path string, names *label.Names, routes bool) (*Descent, error) {
	d := &Descent{wording: newWording(names), path: path}
	d.canonical = canonical(d.here, path)
	request := audit.Request{Op: audit.OpDerived, Path: record.Text(d.canonical)}
	if routes {
		request.Op = audit.OpGraphDerived
	}
	reply, err := c.DoFile(path, request)
	if missing := err; errors.Is(err, fs.ErrNotExist) {
		if reply, err = c.Do(request); err == nil && reply.Lineage.First.IsZero() {
			err = fmt.Errorf("%w, and no record%s tells of a labelled file there", missing, d.within(reply.Lineage.Limit))
		}
	}
	if errors.Is(err, unix.ERANGE) {
		err = errors.New("the answer is too long for a session; ask outside one")
	}
	if err != nil {
		return nil, err
	}
	d.Lineage = reply.Lineage
	if reply.Warning != "" {
		d.Doubts = append(d.Doubts, reply.Warning)
	}
	for _, gap := range gapsSince(d.Gaps, earliest(d.Born, d.First)) {
		d.Doubts = append(d.Doubts, gapText(gap))
	}
	d.sort(c)
	return d, nil
}

func (w wording) within(limit *label.Label) string {
	if limit == nil {
		return ""
	}
	return " at or below " + w.names.Format(*limit)
}

// canonical returns the real path of a file, or as much of it as still exists.
func canonical(here, path string) string {
	if !filepath.IsAbs(path) {
		path = here + "/" + path
	}
	if real, err := filepath.EvalSymlinks(path); err == nil {
		return real
	}
	dir, name := filepath.Split(strings.TrimRight(path, "/"))
	if dir == "" {
		return "/"
	}
	return filepath.Join(canonical(here, dir), name)
}

// earliest returns when data may first have been there. If the file's birth is not known, that is any time.
func earliest(born, first time.Time) time.Time {
	if !first.IsZero() && first.Before(born) {
		return first
	}
	return born
}

func gapsSince(gaps []lineage.Gap, t time.Time) []lineage.Gap {
	return slices.DeleteFunc(slices.Clone(gaps), func(g lineage.Gap) bool { return g.Until.Before(t) })
}

func gapText(g lineage.Gap) string {
	return fmt.Sprintf("%s (until %s)", g.Text, g.Until.Local().Format(time.DateTime))
}

// sort puts each file among the present, the gone or the lost.
func (d *Descent) sort(c *client.Client) {
	findings := c.Finder().Find(d.Files)
	taken := map[string]bool{}
	for _, found := range findings {
		for _, path := range found.Paths {
			taken[path] = true
		}
	}
	for i, found := range findings {
		f := &d.Files[i]
		for _, path := range found.Paths {
			if path != d.canonical && (f.Derived || !strings.HasPrefix(path, d.canonical+"/")) {
				d.present = append(d.present, located{f, path, c.Place(path)})
			}
		}
		switch {
		case len(found.Paths) > 0:
			if more := found.Links - len(found.Paths); more > 0 {
				d.Doubts = append(d.Doubts, fmt.Sprintf("%s has %s that cannot be found", d.name(found.Paths[0]), count(more, "hard link")))
			}
		case f.Gone != nil || f.Released || found.Discarded:
			d.gone = append(d.gone, f)
		case f.Asked && (!f.Derived || lastName(f) == d.canonical): // the user's own file, to replace or remove outside
		default:
			d.lose(f, found.Successor, taken)
		}
	}
	for _, layered := range c.Layered(append(paths(d.present), d.canonical)) {
		if !taken[layered] {
			d.present = append(d.present, located{new(lineage.File), layered, c.Place(layered)})
		}
	}
	slices.SortFunc(d.present, func(a, b located) int { return cmp.Compare(a.path, b.path) })
	if len(d.lost) > 0 {
		d.Doubts = append(d.Doubts, count(len(d.lost), "file")+" cannot be found, having been moved, replaced or removed outside a session"+d.lostInSession())
	}
}

// lose reports a file that is nowhere to be found. An editor may have saved its data in its successor.
func (d *Descent) lose(f *lineage.File, successor string, taken map[string]bool) {
	d.lost = append(d.lost, located{File: f, path: lastName(f)})
	if successor != "" && !taken[successor] && successor != d.canonical {
		taken[successor] = true
		d.present = append(d.present, located{new(lineage.File), successor, "has taken the name of a file that held it"})
	}
}

func (d *Descent) lostInSession() string {
	if d.Limit == nil {
		return ""
	}
	return "; outside one, getlab also searches for such files, and looks in the layers of private homes"
}

func paths(files []located) (all []string) {
	for _, f := range files {
		all = append(all, f.path)
	}
	return all
}

func lastName(f *lineage.File) string { return string(f.Names[len(f.Names)-1]) }

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

func (w wording) name(path string) string { return safetext.Quote(w.relative(path)) }

// Caveat says what an answer in a session leaves out, whether or not there is any such thing. Outside it is "".
func (d *Descent) Caveat() string {
	if d.Limit == nil {
		return ""
	}
	return "in a session, this shows only what was done" + d.within(d.Limit) + "; ask outside one for the rest"
}

// Err is the error with which a command ends once it has shown an answer that has doubts.
func (d *Descent) Err() error { return incomplete(d.Doubts) }

func incomplete(doubts []string) error {
	if len(doubts) == 0 {
		return nil
	}
	return errors.New("the answer may be incomplete: " + strings.Join(doubts, "; "))
}

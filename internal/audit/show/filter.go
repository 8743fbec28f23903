package show

import (
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"ixlab/internal/audit/record"
	"ixlab/internal/audit/trace"
)

// Filter selects records. A record must pass every field that is set, by
// matching any one of its values.
type Filter struct {
	Class        *record.Mask // an empty mask selects the records of no class
	Since, Until time.Time
	After        uint64 // a sequence number
	PIDs         []int
	Programs     []string // paths or base names
	Sessions     []string
	Users        []string // names or numbers
	Calls        []string
	Files        []File
	Outcomes     []record.Outcome
	NoFlows      bool // leaves out the records that only lineage needs, unless Calls is set
}

// File selects the records about a file, under this name or another, and about what lies under it.
type File struct {
	Path string // canonical
	ID   string // empty if the file no longer exists
}

// Match reports whether e passes.
func (f *Filter) Match(e *record.Entry) bool {
	return e.Seq > f.After && (!f.NoFlows || len(f.Calls) > 0 || !e.IsFlow()) &&
		(f.Class == nil || e.Class&*f.Class != 0 || e.Class == *f.Class) &&
		!e.Time.Before(f.Since) && (f.Until.IsZero() || e.Time.Before(f.Until)) &&
		among(f.PIDs, e.PID) && among(f.Sessions, e.Session) && among(f.Calls, e.Call) && among(f.Outcomes, e.Outcome) &&
		(among(f.Programs, e.Program) || among(f.Programs, filepath.Base(e.Program))) &&
		(among(f.Users, e.User) || among(f.Users, strconv.FormatUint(uint64(e.UID), 10))) &&
		(len(f.Files) == 0 || slices.ContainsFunc(f.Files, func(file File) bool { return file.match(e) }))
}

func among[T comparable](values []T, v T) bool { return len(values) == 0 || slices.Contains(values, v) }

func (f File) match(e *record.Entry) bool {
	return f.is(&e.Object) || e.Source != nil && f.is(e.Source) || trace.IsRename(&e.Record) && f.holds(e.Detail)
}

func (f File) is(n *record.Node) bool {
	if n.Kind == "file" && n.ID == "" && !filepath.IsAbs(n.Name) {
		// Class N has a name as it was given, from a directory that the record does not name.
		return strings.HasSuffix(f.Path, filepath.Clean("/"+n.Name))
	}
	return n.Kind != "process" && (f.ID != "" && n.ID == f.ID || f.holds(n.Name))
}

func (f File) holds(path string) bool {
	rest, ok := strings.CutPrefix(path, f.Path)
	return ok && (rest == "" || rest[0] == '/' || f.Path == "/")
}

// ParseTime reads a date, a time of day today, or both, in now's zone unless
// the text names one; or a span before now, such as 90s, 2h or 7d.
func ParseTime(s string, now time.Time) (time.Time, error) {
	if days, ok := strings.CutSuffix(s, "d"); ok {
		if n, err := strconv.ParseUint(days, 10, 16); err == nil {
			return now.AddDate(0, 0, -int(n)), nil
		}
	}
	if span, err := time.ParseDuration(s); err == nil && span >= 0 {
		return now.Add(-span), nil
	}
	stamp := strings.Replace(s, " ", "T", 1)
	for _, full := range []string{stamp, now.Format(time.DateOnly) + "T" + stamp} {
		for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
			if t, err := time.ParseInLocation(layout, full, now.Location()); err == nil {
				return t, nil
			}
		}
	}
	return time.Time{}, fmt.Errorf("%q is not a time: try 2026-12-20, '2026-12-20 14:30', 14:30, or 2h for two hours ago", s)
}

package audit

// The questions about a file: how it came by its label and its contents, and where its data went.

import (
	"errors"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit/journal"
	"ixlab/internal/audit/lineage"
	"ixlab/internal/audit/locate"
	"ixlab/internal/audit/trace"
	"ixlab/internal/cli/safetext"
	"ixlab/pkg/label"
)

// history returns every stretch for which a repository has had device 0's records, oldest first.
// Those that cannot be read are left out, and the reply says so. The caller closes the others.
func (x *exchange) history() (log []lineage.Stretch, err error) {
	s := x.settings()
	if s.err != nil {
		return nil, s.err
	}
	epochs := slices.Clone(s.Former)
	if d, ok := s.Devices[0]; ok {
		epochs = append(epochs, Epoch{Path: d.Path})
	}
	for i, epoch := range epochs {
		var stretch lineage.Stretch
		// A repository that has served twice is read twice, a stretch each time.
		same := func(e Epoch) bool { return e.Path == epoch.Path }
		if slices.ContainsFunc(epochs[:i], same) {
			stretch.From = epochs[i-1].Until
		}
		if slices.ContainsFunc(epochs[i+1:], same) {
			stretch.Until = epoch.Until
		}
		if stretch.Snapshot, err = x.repository(epoch.Path).Snapshot(); err != nil {
			x.unreadable(err)
		} else {
			log = append(log, stretch)
		}
	}
	return log, nil
}

func (x *exchange) unreadable(err error) {
	x.reply.Warning = "part of the audit log cannot be read: " + err.Error()
}

func closeAll(log []lineage.Stretch) {
	for _, s := range log {
		s.Close()
	}
}

// limitTo returns the highest label that an answer may disclose, and raises the caller to it. Outside a session it is nil.
func (x *exchange) limitTo(l label.Label) (*label.Label, error) {
	if x.outside {
		return nil, nil
	}
	if err := x.mayLearn(l); err != nil {
		return nil, err
	}
	if !l.IsLattice() {
		l = label.Bottom // only a privileged caller gets this far
	}
	x.reveals = l
	return &l, nil
}

// why traces the label of the caller's file, and then its contents.
func (x *exchange) why() error {
	f, now := x.Caller.File, x.Caller.FileLabel
	if now == label.Yes {
		x.reply.Trail = &trace.Trail{Label: now}
		return x.settings().err
	}
	limit, err := x.limitTo(now)
	if err != nil {
		return err
	}
	log, err := x.history()
	if err != nil {
		return err
	}
	defer closeAll(log)
	id := x.dir.IdentityOf(f)
	t := trace.New(id, now)
	t.Limit = limit
	for _, s := range slices.Backward(log) {
		if t.From, t.Until = s.From, s.Until; t.Done() {
			break
		}
		if err := s.Backward(t.Line); err != nil {
			x.unreadable(err)
		}
	}
	trail := t.Finish()
	trail.FromPath = x.dir.WhyAt(f, trail.Unexplained)
	for i := range trail.Steps {
		if s := &trail.Steps[i]; s.Source != nil && (s.Source.Kind == "file" || s.Source.Kind == "directory") {
			s.FromPath = x.dir.WhyAtPath(s.Source.Name, s.Source.Kind == "directory", s.Unexplained)
		}
	}
	x.reply.Trail = trail
	if x.Request.Op == OpWhy && f.Type() == unix.S_IFREG && (now != label.Bottom || len(trail.Steps) > 0) {
		if err := x.ask(log, lineage.Question{Backward: true, ID: id, Limit: limit}); err != nil {
			x.unreadable(err)
		}
	}
	return nil
}

// derived follows the data of the caller's file, or of those that have been at a path.
// The caller learns what has happened at its own label, once it has risen to the file's.
func (x *exchange) derived() error {
	q := lineage.Question{Path: string(x.Request.Path), Routes: x.Request.Op == OpGraphDerived}
	l := x.Caller.Process.Label
	if f := x.Caller.File; f != nil {
		q.ID = x.dir.IdentityOf(f)
		if x.Caller.FileLabel != label.Yes {
			l = l.Join(x.Caller.FileLabel)
		}
	} else if q.Path == "" {
		return errors.New("the request names no file")
	}
	var err error
	if q.Limit, err = x.limitTo(l); err != nil {
		return err
	}
	log, err := x.history()
	if err != nil {
		return err
	}
	defer closeAll(log)
	if f := x.Caller.File; x.outside && f != nil && f.Type() == unix.S_IFDIR { // for a caller in a session it would be an unchecked read
		if q.Holds, err = locate.Contents(q.Path); err != nil {
			x.reply.Warning = "not all that is in the directory can be listed: " + safetext.Line(err.Error())
		}
	}
	return x.ask(log, q)
}

func (x *exchange) ask(log []lineage.Stretch, q lineage.Question) error {
	var err error
	if q.Running, err = x.dir.OldestSession(); err != nil {
		return err
	}
	a, err := lineage.Ask(log, q)
	if err != nil {
		return err
	}
	found := &Lineage{Answer: *a, Limit: q.Limit}
	if f := x.Caller.File; f != nil {
		if born := f.Stat.Btime; f.Stat.Mask&unix.STATX_BTIME != 0 {
			found.Born = time.Unix(born.Sec, int64(born.Nsec))
		}
		info := x.dir.Describe(f)
		older := a.Begins.IsZero() || found.Born.Before(a.Begins)
		if !q.Backward && info.Stored && !info.Borrowed && info.Label != label.Bottom && !a.Labelled && older && q.Limit == nil {
			found.Gaps = append(found.Gaps, lineage.Gap{Text: "the file is older than the log, which does not say how it was labelled", Until: time.Now()})
		}
	}
	if q.Limit != nil { // they may be those of higher processes' records
		found.Begins, found.Latest = time.Time{}, journal.Anchor{}
	}
	x.reply.Lineage = found
	return nil
}

// same tells whether the caller's file is the one that records call by an ID.
func (x *exchange) same() error {
	x.reply.Same = x.dir.IdentityOf(x.Caller.File) == string(x.Request.Text)
	return nil
}

package journal

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"ixlab/internal/audit/record"
	"ixlab/internal/cli/safetext"
)

// The kinds of Fault.
const (
	Changed   = "changed"
	Removed   = "removed"
	Reordered = "reordered"
	Inserted  = "inserted"
	Unknown   = "unknown" // of a later version
)

// Fault is the first place where a repository is not what was written.
type Fault struct {
	Kind    string
	Seq     uint64
	Message string
}

// Report is what Verify found.
type Report struct {
	// First and Last bound the records found intact; both are zero if there are none.
	First uint64
	Last  Anchor
	Fault *Fault
	// Notes tell of crashes, pruning, and what could not be checked.
	Notes []string
}

// Checks adds to, or takes from, what Verify demands.
type Checks struct {
	// From takes this record on trust and checks those after it.
	From uint64
	// Anchor must be in the chain, if it is not zero.
	Anchor Anchor
}

const maxNotes = 20

type verifier struct {
	Checks
	Report
	snapshot *Snapshot
	decoder  record.Decoder
	chain    record.Chain
	entry    record.Entry
	pruned   uint64 // the last record that was deleted on purpose
	begins   string // where First is
	torn     bool
	gap      bool // Fault is a missing record that may yet turn up
}

// Verify checks the chain from its first record to the end that the head file remembers.
func (s *Snapshot) Verify(c Checks) (Report, error) {
	v := &verifier{Checks: c, snapshot: s}
	if err := s.Forward(new(Cursor), v.line); err != nil {
		return Report{}, err
	}
	if v.Fault == nil {
		v.ends()
	}
	return v.Report, nil
}

func (v *verifier) line(l *Line) bool {
	if l.Torn {
		v.torn = true
		v.note("%s: the last line is torn, as by a crash; the next writer will replace it", place(l))
		return false
	}
	e, want := &v.entry, v.Last.Seq+1
	err := v.decoder.Decode(l.Text, e)
	switch {
	case v.gap:
		if err == nil && e.Seq == v.Fault.Seq {
			return v.fail(Reordered, e.Seq, "%s: record %d was reordered: it belongs at %s", place(l), e.Seq, v.begins)
		}
		return true
	case v.First == 0 && v.From > 0:
		if err == nil && e.Seq == v.From {
			return v.accept(l)
		}
		return true
	case errors.Is(err, record.ErrDamaged):
		return v.fail(Changed, want, "%s: record %d was changed: the line is %v", place(l), want, err)
	case err != nil:
		return v.fail(Unknown, want, "%s: record %d was changed, or is %v", place(l), want, err)
	case v.First == 0 && e.Prev != nil && e.Seq > 1:
		// The parts before are gone. Whether that was meant is settled at the end.
		v.Last, want = Anchor{e.Seq - 1, *e.Prev}, e.Seq
	}
	switch {
	case e.Seq == want && v.chain.Follows(v.Last.Hash, l.Text):
		return v.accept(l)
	case e.Seq == want || v.renumbered(l, want):
		return v.fail(Changed, want, "%s: record %d was changed: its hash does not match", place(l), want)
	case e.Seq < want && e.Seq >= v.First:
		return v.fail(Inserted, e.Seq, "%s: a second record %d was inserted after record %d", place(l), e.Seq, v.Last.Seq)
	case e.Seq < want:
		return v.fail(Reordered, e.Seq, "%s: record %d was reordered: it comes after record %d", place(l), e.Seq, v.Last.Seq)
	}
	v.fail(Removed, want, "%s: %s removed before this line", place(l), span(want, e.Seq-1))
	v.gap, v.begins = true, place(l)
	return true
}

// renumbered reports whether the line is the wanted record under another number.
func (v *verifier) renumbered(l *Line, want uint64) bool {
	prefix := func(seq uint64) []byte { return fmt.Appendf(nil, `{"v":%d,"seq":%d`, record.Version, seq) }
	return v.chain.Follows(v.Last.Hash, slices.Concat(prefix(want), l.Text[len(prefix(v.entry.Seq)):]))
}

func (v *verifier) accept(l *Line) bool {
	e := &v.entry
	for _, known := range [...]Anchor{v.Anchor, v.snapshot.head.Anchor} {
		if e.Seq == known.Seq && e.Hash != known.Hash {
			return v.fail(Changed, e.Seq, "%s: record %d or one before it was changed, and the hashes made anew", place(l), e.Seq)
		}
	}
	if v.First == 0 {
		v.First, v.begins = e.Seq, place(l)
	}
	v.Last = Anchor{e.Seq, e.Hash}
	if e.Object.Kind == KindLog {
		switch e.Call {
		case CallPrune:
			v.pruned, _ = strconv.ParseUint(e.Object.ID, 10, 64) // zero excuses nothing
		case CallRepair:
			v.note("%s: record %d tells of a repair: %s", place(l), e.Seq, safetext.Line(e.Detail))
		}
	}
	return true
}

// ends checks that nothing is missing before the first record or after the last.
func (v *verifier) ends() {
	s := v.snapshot
	path, end := safetext.Quote(s.repo.Path), max(s.head.Seq, v.Anchor.Seq)
	switch {
	case v.From > 0 && v.First == 0:
		v.fail(Removed, v.From, "%s: there is no record %d to begin from", path, v.From)
	case v.From == 0 && v.First > v.pruned+1 && s.repo.Head != "":
		v.fail(Removed, v.pruned+1, "%s: %s removed before this line", v.begins, span(v.pruned+1, v.First-1))
	case v.torn && end == v.Last.Seq+1:
		v.fail(Changed, end, "%s: record %d was written whole, and is now torn", path, end)
	case end > v.Last.Seq:
		v.fail(Removed, v.Last.Seq+1, "%s: %s removed from the end", path, span(v.Last.Seq+1, end))
	case v.Anchor.Seq > 0 && v.Anchor.Seq < v.First:
		v.fail(Removed, v.Anchor.Seq, "%s: the anchor is record %d, and the log begins at %d", path, v.Anchor.Seq, v.First)
	case !s.hasHead && s.repo.Head != "" && v.First > 0:
		v.fail(Removed, v.Last.Seq+1, "%s: the head file is missing or damaged, so records after %d may have been removed", path, v.Last.Seq)
	}
	if v.Fault != nil {
		return
	}
	if v.First > 1 && v.From == 0 {
		how := "pruned"
		if v.First > v.pruned+1 {
			how = "not found beside this copy"
		}
		v.note("%s %s", span(1, v.First-1), how)
	}
	if s.repo.Head == "" && v.Anchor.Seq < v.Last.Seq {
		v.note("this is a copy: only --anchor can show that nothing was cut from its end")
	}
}

func (v *verifier) fail(kind string, seq uint64, format string, args ...any) bool {
	v.Fault = &Fault{kind, seq, fmt.Sprintf(format, args...)}
	return false
}

func (v *verifier) note(format string, args ...any) {
	if len(v.Notes) == maxNotes {
		v.Notes = v.Notes[1:]
	}
	v.Notes = append(v.Notes, fmt.Sprintf(format, args...))
}

func place(l *Line) string { return fmt.Sprintf("%s:%d", safetext.Quote(l.Path), l.Number) }

func span(first, last uint64) string {
	if first == last {
		return fmt.Sprintf("record %d was", first)
	}
	return fmt.Sprintf("records %d to %d were", first, last)
}

package lineage

import (
	"bytes"
	"strings"
	"time"

	"ixlab/internal/audit/journal"
	"ixlab/internal/audit/record"
)

// The kinds of gap. An answer has the latest of each. They give no record's number, which would tell of higher processes.
const (
	Pruned        = "the oldest records have been deleted"
	gapMissing    = "records are missing or damaged, as syslog verify will show"
	gapRepaired   = "the log was repaired after a crash"
	gapBurst      = "a session had yet to record the last files that it read, or was killed before it could"
	gapOff        = "the audit log was off"
	gapUnmasked   = "class A was not audited"
	gapOld        = "an earlier release wrote part of the log, and recorded only the flows that changed a label"
	gapPermissive = "a session under --permissive let labelled data through unlabelled"
)

// A gapWatch finds the stretches for which the log may lack flows.
type gapWatch struct {
	until  map[string]time.Time
	oldest record.Raw // the time of the latest record from an old session, which is parsed only once
	open   map[string]bool
	seq    uint64 // of the last record of this repository
	begins time.Time
	latest journal.Anchor

	// A flow is recorded once, so a gap that has lost records lasts as long as any session that began before its end.
	loss   string          // the latest such gap, or ""
	lostAt time.Time       // of the first record after it
	fresh  map[string]bool // the sessions that have begun to record flows since then
}

func newGapWatch() *gapWatch {
	return &gapWatch{until: map[string]time.Time{}, open: map[string]bool{}}
}

// count checks that a record follows the last, in a repository that should end at end.
func (w *gapWatch) count(r *record.Skimmed, end journal.Anchor) {
	if w.begins.IsZero() {
		w.begins = timeOf(r.Time)
	}
	if r.Seq != w.seq+1 && w.seq == 0 {
		w.lose(Pruned, timeOf(r.Time))
	} else if r.Seq != w.seq+1 {
		w.lose(gapMissing, timeOf(r.Time))
	}
	if w.seq = r.Seq; r.Seq >= end.Seq {
		hash, _ := r.Hash() // zero for a line that was changed, which no later check will accept
		w.latest = journal.Anchor{Seq: r.Seq, Hash: hash}
	}
}

func (w *gapWatch) lose(gap string, until time.Time) {
	w.until[gap] = until
	w.loss, w.lostAt, w.fresh = gap, until, map[string]bool{}
}

// extendLoss makes the latest loss last until r, if that is about a flow of a session which began before.
func (w *gapWatch) extendLoss(r *record.Skimmed) {
	if r.Call.Is(record.CallFlows) {
		w.fresh[string(r.Session)] = true
	} else if bytes.HasPrefix(r.Call, []byte(`"`+record.CallFlow)) && !r.Session.Is("") && !w.fresh[string(r.Session)] {
		if t := timeOf(r.Time); t.After(w.until[w.loss]) {
			w.until[w.loss] = t
		}
	}
}

func (w *gapWatch) endStretch(s Stretch) {
	if w.seq < s.End().Seq {
		w.until[gapMissing] = time.Now()
	}
	w.seq = 0
}

func (w *gapWatch) see(r *record.Skimmed, visible, old bool) {
	if w.loss != "" && (visible || r.Call.Is(record.CallFlows)) {
		w.extendLoss(r)
	}
	switch {
	case old && visible:
		w.oldest = append(w.oldest[:0], r.Time...)
	case visible && r.Outcome.Is("permitted"):
		w.until[gapPermissive] = timeOf(r.Time)
	case !r.Object.Kind.Is(journal.KindLog):
	case r.Call.Is(journal.CallRepair):
		w.until[gapRepaired] = timeOf(r.Time)
	case r.Object.ID.Is("log:0") && (r.Call.Is("syslog off") || r.Call.Is("syslog on")):
		w.set(gapOff, r.Call.Is("syslog off"), r)
	case r.Call.Is("syslog set") && r.Object.Name.Is("global mask"):
		was, now, _ := strings.Cut(r.Detail.String(), " to ")
		w.set(gapUnmasked, !strings.Contains(was, "A"), r)
		w.set(gapUnmasked, !strings.Contains(now, "A"), r)
	}
}

// set opens a gap, or closes it if it is open.
func (w *gapWatch) set(gap string, open bool, r *record.Skimmed) {
	if w.open[gap] && !open {
		w.until[gap] = timeOf(r.Time)
	}
	w.open[gap] = open
}

// finish returns the gaps. The oldest running session began at running, unless that is zero.
func (w *gapWatch) finish(running time.Time) (gaps []Gap) {
	if w.loss != "" && !running.IsZero() && running.Before(w.lostAt) {
		w.open[w.loss] = true
	}
	if w.oldest != nil {
		w.until[gapOld] = timeOf(w.oldest)
	}
	for _, text := range [...]string{Pruned, gapMissing, gapRepaired, gapOff, gapUnmasked, gapOld, gapPermissive} {
		until, found := w.until[text]
		if w.open[text] {
			until, found = time.Now(), true
		}
		if found {
			gaps = append(gaps, Gap{Text: text, Until: until, Partial: text == gapRepaired || text == gapOld || text == gapPermissive})
		}
	}
	return gaps
}

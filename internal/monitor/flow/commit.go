package flow

import (
	"slices"

	"ixlab/internal/audit"
	"ixlab/internal/monitor/object"
	"ixlab/pkg/label"
)

// Commit makes the plan so. When it returns, the labels are on disk, and no
// call that was approved under the old ones is still running.
func (pl *Plan) Commit() error {
	if len(pl.rises) == 0 || pl.refused != nil {
		return pl.refused
	}
	for _, step := range []func() error{pl.warnSessions, pl.hideSegments, pl.record, pl.recallWatchers, pl.store} {
		if err := step(); err != nil {
			return err
		}
	}
	for _, r := range pl.rises {
		if p := r.Process; p != nil {
			pl.prepareNotices(r)
			pl.act.world.SetLabel(p, r.To)
			p.Since, p.Origin = pl.act.reporter.Because(r), r.Origin()
		} else {
			r.Object.Label, r.Object.Changed, r.Object.Origin = r.To, pl.act.world.Tick(), r.Origin()
			pl.act.SignalLabelChange(func(e *object.Entry) bool { return e.In.Key() == r.Object.Key() })
		}
	}
	for _, r := range pl.rises {
		if r.Object != nil {
			pl.act.world.DoubtReaders(r.Object.Key())
		}
	}
	pl.act.world.RecallTrapped(pl.act.T, pl.affects)
	return pl.witnessMappings()
}

// witnessMappings records the flows through mappings that now carry labelled data.
func (pl *Plan) witnessMappings() (err error) {
	for _, r := range pl.rises {
		switch {
		case err != nil:
		case r.Process != nil:
			err = pl.act.Witness.Mappings(r.Process)
		case r.Object.Kind == object.KindMemory || r.Object.Disk != nil && !r.Object.Disk.Newborn:
			err = pl.act.Witness.Raised(r.Object)
		}
	}
	return err
}

func (pl *Plan) affects(t *object.Thread) bool {
	return slices.ContainsFunc(pl.rises, func(r object.Rise) bool {
		if r.Process != nil {
			return t.TouchesProcess(r.Process)
		}
		return t.TouchesObject(r.Object.Key())
	})
}

// files returns the rises that are this monitor's to put on disk.
func (pl *Plan) files() (rises []object.Rise) {
	for _, r := range pl.rises {
		if o := r.Object; o != nil && o.Disk != nil && (pl.given == nil || o.Disk.ID != *pl.given) {
			rises = append(rises, r)
		}
	}
	return rises
}

// warnSessions is CHF in the other sessions, which may object.
func (pl *Plan) warnSessions() error {
	a := pl.act
	for _, r := range pl.files() {
		if err := a.labels.Secure(); err != nil {
			return err
		}
		d := r.Object.Disk
		if _, err := a.labels.Handle(r.Object); err != nil {
			return err
		}
		if err := a.labels.Storable(r.Object); err != nil {
			return a.Cannot("label", r.Object, err)
		}
		if !d.Newborn {
			if err := a.Warn(r.Object, r.To); err != nil {
				return err
			}
		}
	}
	return nil
}

func (pl *Plan) hideSegments() error {
	for _, r := range pl.rises {
		if r.Object == nil || r.Object.BeforeRise == nil {
			continue
		}
		if err := pl.act.labels.Secure(); err != nil {
			return err
		}
		if err := r.Object.BeforeRise(); err != nil {
			return pl.act.Cannot("raise", r.Object, err)
		}
	}
	return nil
}

// Warn tells the other sessions that o is about to rise.
func (a *Act) Warn(o *object.Object, to label.Label) error {
	if err := a.labels.Warn(o, to); err != nil {
		return a.Cannot("raise", o, err)
	}
	return nil
}

func (pl *Plan) record() error {
	a := pl.act
	var records []audit.Record
	for _, r := range pl.rises {
		subject := r.Process
		if subject == nil {
			subject = r.FromProcess
		}
		if subject == nil {
			subject = a.P
		}
		if pins(r) || !pl.act.ledger.Audits(subject, audit.Changes) {
			continue
		}
		node, before := pl.act.ledger.ProcessNode(subject), subject.Full
		if r.Object != nil {
			node, before = pl.act.ledger.Node(r.Object), r.Object.Full
		}
		after := before
		after.Label = r.To
		record := pl.act.ledger.RecordOf(subject, audit.Changes, a.Name, node)
		record.Subject, record.Before, record.After = pl.after(subject).Label, &before, &after
		if r.FromObject != nil {
			record.Source = new(pl.act.ledger.Node(r.FromObject))
		} else if r.FromProcess != nil {
			record.Source = new(pl.act.ledger.ProcessNode(r.FromProcess))
		}
		records = append(records, record)
	}
	return pl.act.ledger.Record(a.P, records...)
}

func (pl *Plan) store() error {
	a := pl.act
	for _, r := range pl.files() {
		d := r.Object.Disk
		entry := d.Info.Entry
		entry.Label = r.To
		if err := a.labels.StoreLabel(r.Object, entry); err != nil {
			return a.Cannot("label", r.Object, err)
		}
		d.Info.Borrowed = false
		if r.Object.IsDirectory() && !d.Newborn && !pins(r) {
			a.reporter.AnnounceDirectory(r, pl.after(r.FromProcess).Label)
		}
	}
	return nil
}

// SignalLabelChange sends SIGLAB to those who asked for it and hold a descriptor concerned.
func (en *Engine) SignalLabelChange(concerned func(*object.Entry) bool) {
	for _, p := range en.world.Processes {
		if p.Siglab == 0 {
			continue
		}
		for _, e := range p.Files {
			if concerned(e) {
				p.Signal(p.Siglab)
				break
			}
		}
	}
}

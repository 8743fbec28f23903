package flow

// A pipe or socket between sessions carries its label. The writer's monitor records
// that before the write, and the reader's monitor follows it as it would a file's rise.

import (
	"ixlab/internal/audit"
	"ixlab/internal/monitor/object"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// raiseOutflow is RaiseObject for a write that another session may read.
func (a *Act) raiseOutflow(o *object.Object, l label.Label) error {
	out := o.Outflow
	stream, l := out.Find(), l.Join(out.Sent)
	if stream == "" {
		out.Sent = l
		return a.raiseHere(o, l)
	}
	if err := a.labels.Secure(); err != nil {
		return err
	}
	// A pipe's echo is the stream itself, so its rise is audited under the same name.
	echoed := o.Exit != nil && o.Exit.Echo != nil && o.Exit.Echo.Identity == stream.Identity() && !l.Leq(o.Exit.Echo.Label)
	if err := a.raiseHere(o, l); err != nil {
		return err
	}
	named := &object.Object{Kind: o.Kind, Name: o.Name, Identity: stream.Identity()}
	if !echoed {
		r := a.ledger.RecordOf(a.P, audit.Changes, a.Name, a.ledger.Node(named))
		r.Before, r.After, r.Source = &label.Full{Label: out.Sent}, &label.Full{Label: l}, new(a.ledger.ProcessNode(a.P))
		if err := a.RecordIf(r); err != nil {
			return err
		}
	}
	if err := a.labels.RaiseStream(stream, l); err != nil {
		return a.Cannot("label", o, err)
	}
	out.Sent, out.Named = l, named
	a.FollowStream(a.T, stream.ID(), l) // this session may hold the other end too
	return nil
}

// FollowStream is CHF for a stream that is about to be written at l. When it returns, no read
// that was approved under the old label is still running. caller, if not nil, is the writer.
func (en *Engine) FollowStream(caller *object.Thread, id state.ID, l label.Label) {
	en.followInflows(caller, func(in *object.Inflow) bool {
		if !in.Has(id) {
			return false
		}
		in.Label = in.Label.Join(l)
		return true
	})
}

// FollowStreams is FollowStream for when any stream may have risen, as while the session was stopped.
func (en *Engine) FollowStreams() {
	en.followInflows(nil, func(in *object.Inflow) bool {
		en.labels.Hear(in)
		return in != nil && in.Label != label.Bottom
	})
}

func (en *Engine) followInflows(caller *object.Thread, risen func(*object.Inflow) bool) {
	concerned := func(o *object.Object) bool { return o != nil && risen(o.Inflow) }
	en.world.DoubtEach(func(d *object.Description) bool { return concerned(d.In) })
	en.world.RecallTrapped(caller, func(t *object.Thread) bool { return concerned(t.Flight.Reads) })
	en.SignalLabelChange(func(e *object.Entry) bool { return concerned(e.In) && !e.In.Inflow.Label.Leq(e.In.Label) })
}

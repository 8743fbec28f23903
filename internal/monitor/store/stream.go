package store

// The labels of pipes and sockets between sessions.

import (
	"ixlab/internal/monitor/object"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// Hear reads the records of in, which may be nil, unless no other session has changed a label since it last did.
// It needs no lock: a writer stores the record first, and then waits until this session has been told.
func (st *Labels) Hear(in *object.Inflow) {
	if in == nil || in.Heard == st.changes+1 {
		return
	}
	in.Heard = st.changes + 1
	for _, s := range in.Streams {
		l, err := st.dir.StreamLabel(s)
		if in.Label = in.Label.Join(l); err != nil {
			in.Problem = err
		}
	}
}

// currentInflow joins the label of o with what other sessions have written to it.
func (st *Labels) currentInflow(o *object.Object) {
	in := o.Inflow
	if st.Hear(in); o.Label == label.No || in.Label.Leq(o.Label) {
		return
	}
	o.Label, o.Changed = o.Label.Join(in.Label), st.world.Tick()
	if in.Problem != nil {
		o.Why = in.Problem.Error()
	}
}

// RaiseStream records that data at l is about to be written to s, and tells the other sessions. The lock is held.
func (st *Labels) RaiseStream(s state.Stream, l label.Label) error {
	st.NoteChange()
	return st.dir.RaiseStream(s, l)
}

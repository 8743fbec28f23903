package object

import (
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// An Inflow is what other sessions have written to a pipe or socket that this one reads.
type Inflow struct {
	Streams []state.Stream // the names under which its writers may record it
	Label   label.Label
	Problem error  // why that is NO
	Heard   uint64 // says when the records were last read; 0 if never
}

// Has reports whether id is one of the streams of in, which may be nil.
func (in *Inflow) Has(id state.ID) bool {
	if in != nil {
		for _, s := range in.Streams {
			if s.ID() == id {
				return true
			}
		}
	}
	return false
}

// An Outflow is what this session has written to a pipe or socket that another may read.
type Outflow struct {
	// Find returns the stream's name, or "" if no session can be reading it. It is asked only when labelled data is to be written.
	Find func() state.Stream
	Sent label.Label // has been recorded
	// Named stands for the stream in the records of flows, once it has been found.
	Named *Object
}

// Lacks reports whether out, which may be nil, must be raised before it is written at the label l.
func (out *Outflow) Lacks(l label.Label) bool { return out != nil && l.IsLattice() && !l.Leq(out.Sent) }

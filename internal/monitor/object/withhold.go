package object

import (
	"golang.org/x/sys/unix"

	"ixlab/pkg/label"
)

// Standing is what --withhold knows of a process, to tell the agent from its tools.
type Standing struct {
	Agent    bool // it is frozen as the agent, or as what may start it
	Wraps    bool // it is a frozen shell script, or a fork of one
	Launches bool // it is env, as the interpreter of such a script
	Spoke    bool // its program has read from the network
}

// descendFrom makes p a tool, free to rise, if it is a fork of the agent itself.
func (p *Process) descendFrom(parent *Process) {
	if parent.Wraps {
		p.Standing = parent.Standing
	} else if parent.Agent {
		p.Fix = label.Loose
	}
}

// Withheld is how far a reader has come with the line that stands for a stream.
type Withheld struct {
	Line    string
	Told    int
	Drained bool
}

// InFront reports whether p's standard output is the one that the session began with.
func (wo *World) InFront(p *Process) bool {
	e := p.Files[unix.Stdout]
	return e != nil && e.Description == wo.Front
}

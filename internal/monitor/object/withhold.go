package object

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/withhold"
	"ixlab/pkg/label"
)

// Standing is what --withhold knows of a process, to tell the agent from its tools.
type Standing struct {
	Role  withhold.Role
	Spoke bool // its program has read from the network
}

// descendFrom makes p a tool, free to rise, if it is a fork of the agent itself.
func (p *Process) descendFrom(parent *Process) {
	if parent.Role.Wraps() {
		p.Standing = parent.Standing
	} else if parent.Role.IsAgent() {
		p.Fix = label.Loose
	}
}

// InFront reports whether p's standard output is the one that the session began with.
func (wo *World) InFront(p *Process) bool {
	e := p.Files[unix.Stdout]
	return e != nil && e.Description == wo.Front
}

package object

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/withhold"
	"ixlab/pkg/label"
)

// Standing is what --withhold knows of a process, to tell the agent from its tools.
type Standing struct {
	Role       withhold.Role
	Spoke      bool             // its program has read from the network
	AgentSpoke bool             // so had that of the agent which forked it
	KeptShell  bool             // it is a shell that a named agent started, and may keep open
	Notice     *withhold.Notice // why it, or the tool that it descends from, first rose
}

// A Collection says whether the agent takes a tool's output from an open file.
type Collection struct {
	Inherited bool     // the session began with it, so it leads to the user
	AgentFile bool     // it is a regular file that the agent opened for writing
	Shell     *Process // it is the standard output or error of this kept shell
}

// descendFrom makes p a tool, free to rise, if it is a fork of the agent itself.
func (p *Process) descendFrom(parent *Process) {
	p.Role, p.AgentSpoke, p.Notice = parent.Role.Fork(), parent.AgentSpoke, parent.Notice
	if parent.Role.Wraps() {
		p.Spoke = parent.Spoke
	}
	if !parent.Role.IsAgent() {
		return
	}
	p.Fix, p.AgentSpoke = label.Loose, parent.Spoke
	if !parent.Spoke || parent.Role.IsShell() { // it has no model, so it saves output and does not collect it
		return
	}
	for _, e := range parent.Files {
		e.Collection.AgentFile = e.FileType == unix.S_IFREG && e.Writable && !e.Collection.Inherited
	}
}

// InFront reports whether p's standard output is the one that the session began with.
func (wo *World) InFront(p *Process) bool {
	e := p.Files[unix.Stdout]
	if p.Visit != nil {
		return e != nil && e.Description == p.Visit.Front
	}
	return e != nil && e.Description == wo.Front
}

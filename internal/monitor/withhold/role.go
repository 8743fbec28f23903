// Package withhold has the state of --withhold: who is frozen, and the line that
// stands for a stream.
//
// The agent is the program that the user started. It is frozen, and the tools that it
// runs are free to rise. From a stream that a tool has raised above it, the agent reads
// one line that says so, and then the end. Package flow applies this to a session.
package withhold

// A Role is the part that a process plays. The zero value is that of a tool,
// and of every process in a session without --withhold.
type Role struct{ part part }

type part uint8

const (
	tool        part = iota // it may rise
	agent                   // it is frozen, and its children are tools
	wrapper                 // it is a frozen shell script, or a fork of one, that may yet start the agent
	interpreter             // it is env, named by the #! line of a wrapper, and has yet to start the shell
)

// A Launcher is a kind of program that starts others.
type Launcher uint8

// The kinds of Launcher.
const (
	NoLauncher Launcher = iota
	Shell
	Env
)

// Wraps reports whether the process may yet start the agent.
func (r Role) Wraps() bool { return r.part == wrapper || r.part == interpreter }

// IsAgent reports whether the process is the agent itself.
func (r Role) IsAgent() bool { return r.part == agent }

// FrozenIn returns the role of a process that stays frozen as it begins a new program.
// script says whether the #! line of a script chose that program.
func (r Role) FrozenIn(program Launcher, script bool) Role {
	switch {
	case program == NoLauncher, !script && r.part != interpreter:
		return Role{agent}
	case program == Env:
		return Role{interpreter}
	}
	return Role{wrapper}
}

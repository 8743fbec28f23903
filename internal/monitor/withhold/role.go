// Package withhold has the state of --withhold: who is frozen, and the line that
// stands for a stream.
//
// The agent is the program that the user started. It is frozen, and the tools that it
// runs are free to rise. From a stream that a tool has raised above it, the agent reads
// one line that says so, and then the end. Where the agent could not go on from that,
// the line is written in place of the tool's output. Package flow applies this to a session.
package withhold

// A Role is the part that a process plays. The zero value is that of a tool,
// and of every process in a session without --withhold.
type Role struct {
	part     part
	program  Program // what the agent runs
	scripted bool    // the #! line of a script chose that program
}

type part uint8

const (
	tool      part = iota // it may rise
	agent                 // it is frozen, and its children are tools
	wrapper               // it is a frozen shell script, or a fork of one, that may yet start the agent
	finder                // it is env, named by the #! line of a script, and has yet to start the script's interpreter
	offspring             // it is a fork of the agent, free to rise, whose exec may make it the agent again
)

// A Program is a file that a process runs.
type Program struct {
	Path string
	Kind Launcher
}

// A Launcher is a kind of program that starts others.
type Launcher uint8

// The kinds of Launcher.
const (
	NoLauncher Launcher = iota
	Shell
	Env
	Interpreter // such as node, which is the agent or a tool according to its script
)

// An Exec describes a program that a process has just loaded.
type Exec struct {
	Program
	Script  bool // the #! line of a script chose it
	Named   bool // the profile's agent line names it, or its script
	Known   bool // the profile has such a line
	InFront bool // its standard output is the one that the session began with
	Spoke   bool // the agent that forked the process had read from the network
}

// Wraps reports whether the process may yet start the agent.
func (r Role) Wraps() bool { return r.part == wrapper || r.part == finder }

// IsAgent reports whether the process is the agent itself.
func (r Role) IsAgent() bool { return r.part == agent }

// StartsTools reports whether a program that the process loads was chosen by the agent itself.
// Some agents start a tool by way of a copy of their own program, which is frozen until its exec.
func (r Role) StartsTools() bool { return (r.part == offspring || r.part == agent) && !r.IsShell() }

// IsShell reports whether the agent is only a shell, whose redirections are the user's own.
func (r Role) IsShell() bool { return r.program.Kind == Shell }

// Fork returns the role of the process's child.
func (r Role) Fork() Role {
	if r.part == agent {
		r.part = offspring
	}
	return r
}

// LeadsToAgent reports whether a process other than the first is frozen in its new program.
func (r Role) LeadsToAgent(x Exec) bool {
	switch {
	case x.Named, r.part == finder:
		return true
	case r.part == wrapper:
		return x.InFront
	case r.part == agent && (r.program.Kind == Interpreter || r.program.Kind == Env): // a launcher replaces itself
		return true
	case r.part == tool, x.Kind == Shell:
		return false
	case r.program.Kind == Interpreter: // a launcher or a relaunch, which waits for the agent in front
		return x.InFront && !x.Spoke && (r.scripted || x.Program == r.program)
	}
	return x.Known && x.Program == r.program // a daemon or a worker
}

// FrozenIn returns the role of a process that is frozen as it begins a new program.
func (r Role) FrozenIn(x Exec) Role {
	scripted := x.Script || r.part == finder
	switch {
	case scripted && x.Kind == Env:
		return Role{part: finder}
	case scripted && x.Kind == Shell:
		return Role{part: wrapper}
	}
	return Role{agent, x.Program, scripted}
}

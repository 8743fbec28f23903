// Package inspect is the interface between the monitor and a judge of what files contain.
//
// Path rules know a file only by its name. An Inspector has charge of some places, such as
// git's directories. It says which names may be used there, and reviews the contents of a
// file before they take effect. It knows formats, and nothing of processes.
package inspect

import (
	"os"

	"ixlab/pkg/check"
)

// An Inspector is used by the monitor's thread alone. Its paths are clean, absolute and free of links.
type Inspector interface {
	// Rules returns the path rules that hold in its places instead of the session's, or nil.
	Rules() *check.Rules
	// Admit says how a path is handled. An error refuses the act, and gives the cause as a clause.
	Admit(path string, act Act) (Handling, error)
	// Review judges a change to a Reviewed file. An error is as for Admit.
	Review(Change) (Verdict, error)
	// IsRedated reports whether programs try to give the file at a path the present time, and do as well if they cannot.
	IsRedated(path string) bool
}

// An Act is what a call would do at a path.
type Act uint8

// The acts.
const (
	Write         Act = iota // make, change or replace a regular file
	MakeDirectory            // make an empty one
	MakeLink                 // make a symbolic link
	MakeOther                // make a special file, or move anything but a regular file from or to there
	Remove                   // remove it, or move a regular file away
	Setattr                  // change its mode, owner, times or attributes
)

// A Handling is what the monitor does about a file that may be written.
type Handling uint8

// The handlings.
const (
	Elsewhere Handling = iota // it is not in the inspector's charge
	Plain                     // it may have any contents
	Transient                 // likewise, but a program outside may be about to rename it, so only its maker may touch it
	Reviewed                  // its contents are reviewed, whether they are written in place or come by a rename
)

// A Change is what a session would put at a path.
type Change struct {
	Path     string
	New      *os.File // nothing else can change it
	Labelled bool     // no message may quote it
}

// A Verdict accepts a change. The zero value accepts it as it is.
type Verdict struct {
	Discard  bool   // the program is told that all went well, and nothing is put there
	Contents []byte // if not nil, is put there instead; it may hold parts of the file that it replaces
	Private  bool   // the session goes on reading what it wrote
	// Readers limits Private to the programs whose names begin so. stat always shows
	// the file that is there, and a program such as cp objects if it opens another.
	Readers string

	// Rest, if not nil, is a slow part of the review. Any goroutine may run it.
	Rest func() error
}

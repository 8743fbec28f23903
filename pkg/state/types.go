package state

// The types are declared anew, and converted, so that those of internal/state may change.

import (
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// Attribute is the extended attribute that holds a file's label.
const Attribute = state.Attribute

// StatxMask is what NewFile asks of statx.
const StatxMask = state.StatxMask

// ID names an inode for as long as something holds it.
type ID struct{ Dev, Ino uint64 }

// File is an open file of any type. Its methods and those of Dir need FD to
// be open still.
type File struct {
	FD   int // may be O_PATH
	Stat unix.Statx_t
	Path string // canonical and absolute, or ""

	Readable bool // FD is probably not O_PATH, which makes its label cheaper to read
}

func (f *File) inner() *state.File { return (*state.File)(f) }

// Refresh fills in Stat again.
func (f *File) Refresh() error { return f.inner().Refresh() }

// ID returns the device and inode numbers.
func (f *File) ID() ID { return ID(f.inner().ID()) }

// Type returns the S_IFMT bits of the mode.
func (f *File) Type() uint32 { return f.inner().Type() }

// Identity names the file in audit records. It survives a rename, and differs
// when the inode number is reused.
func (f *File) Identity() string { return f.inner().Identity() }

// Entry is all that is stored about a file. The zero value is bottom and loose.
type Entry struct {
	label.Full
	Append     bool  // the file can only grow
	Blind      bool  // the directory cannot be listed
	Poison     uint8 // audit poison class, 0 to 3
	Repository bool  // the file receives audit records
}

// Encode returns the stored form of e: the version, a space, the label as
// compact v10 text, and any other fields, each after a semicolon.
//
//	1 Fe0008000;append;poison=2
func (e Entry) Encode() []byte { return e.inner().Encode() }

func (e Entry) inner() state.Entry {
	return state.Entry{Full: e.Full, Append: e.Append, Blind: e.Blind, Poison: e.Poison, Repository: e.Repository}
}

func entryOf(e state.Entry) Entry {
	return Entry{Full: e.Full, Append: e.Append, Blind: e.Blind, Poison: e.Poison, Repository: e.Repository}
}

// Info is a file's label and what its place adds to that.
type Info struct {
	Entry               // as stored, or the default if nothing is
	Ceiling label.Label // C(f)
	Mask    label.Priv  // the privileges that count here
	Stored  bool        // there is an attribute or a record, even a damaged one
	Problem error       // why the label is NO: damaged, unreadable or of a later version
	// Reason says why a file with nothing stored is not loose, as a clause:
	// "it is on a read-only file system".
	Reason string
	// Internal marks the state directory and what is in it.
	Internal bool

	// Floor is the least label that the paths table allows here.
	Floor label.Label
	// Borrowed marks a label that the file has from its path and does not hold,
	// and so would lose with that path. Storing Entry makes it the file's own.
	Borrowed bool
	// FloorFrom and CeilingFrom name the lines of the paths table that gave those, if any.
	FloorFrom, CeilingFrom string
	// Remembered marks a label that was given to an earlier file at this path.
	Remembered bool

	found state.Info
}

func infoOf(i state.Info) Info {
	return Info{
		Entry: entryOf(i.Entry), Ceiling: i.Ceiling, Mask: i.Mask, Stored: i.Stored, Problem: i.Problem, Reason: i.Reason, Internal: i.Internal,
		Floor: i.Floor, Borrowed: i.Borrowed, FloorFrom: i.FloorFrom, CeilingFrom: i.CeilingFrom, Remembered: i.Remembered, found: i,
	}
}

// Checked returns f as pkg/check sees it. Privileges that Mask keeps from
// counting still protect the file, or it could be changed before they do count.
func (i Info) Checked(f *File) check.File {
	now := i.found
	now.Entry, now.Ceiling, now.Internal = i.inner(), i.Ceiling, i.Internal
	return now.Checked(f.inner())
}

// Config holds the settings of the config table.
type Config struct {
	// Flows is "all" or "data".
	Flows string
	// TrustedExtensions adds that system's relabelling policy to IX's.
	TrustedExtensions bool
	// RelabelScript is the absolute path of a program that can veto a
	// relabelling under that policy, or "".
	RelabelScript  string
	RelabelTimeout time.Duration
}

// Zone is a tree in which everything has one label.
type Zone struct {
	Path  string // canonical
	Label label.Label
}

// ProcessInfo describes a process in a session.
type ProcessInfo struct {
	Session string      `json:"session"`
	PID     int         `json:"pid"`
	Program string      `json:"program"`
	Label   label.Full  `json:"label"`
	Ceiling label.Label `json:"ceiling"`
}

// MarshalJSON adds the bytes of a program name that is not UTF-8.
func (p ProcessInfo) MarshalJSON() ([]byte, error) { return state.ProcessInfo(p).MarshalJSON() }

// UnmarshalJSON reads what MarshalJSON wrote.
func (p *ProcessInfo) UnmarshalJSON(b []byte) error { return (*state.ProcessInfo)(p).UnmarshalJSON(b) }

// each converts the elements of a list.
func each[From, To comparable](list []From, convert func(From) To) (converted []To) {
	for _, one := range list {
		converted = append(converted, convert(one))
	}
	return converted
}

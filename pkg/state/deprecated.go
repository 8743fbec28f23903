package state

// These names have been released, and so keep working.

import (
	"net/netip"

	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// Removed is the text of the symbolic link that marks a name as gone in a multilevel place.
//
// Deprecated: it is of use only to labsh.
const Removed = state.Removed

// AddHome treats an absolute path as a home directory besides the caller's,
// for a session that root runs as another user.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) AddHome(path string) { d.dir.AddHome(path) }

// AddPaths adds lines as in the paths table, for d alone and before it is used.
// source names them in messages, and base is what ./ stands for. A ! among them
// cancels no line from elsewhere. Warnings gains those that have no effect,
// numbered from 1.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) AddPaths(source, base string, lines ...string) error {
	return d.dir.AddPaths(source, base, lines...)
}

// AddressLabel returns the label of the longest prefix that holds a, and
// bottom if there is none. Of two equal prefixes, the one with a's port wins.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) AddressLabel(a netip.AddrPort) label.Label { return d.dir.AddressLabel(a) }

// AddressStanding returns that of an address, whatever its names.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) AddressStanding(n *Network, a netip.AddrPort) (s Standing) {
	return Standing(d.dir.AddressStanding(n.inner(), a))
}

// AnyAddressLabel returns the join of the lattice labels of all listed
// addresses: the most that a datagram from an unknown sender can carry.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) AnyAddressLabel() label.Label { return d.dir.AnyAddressLabel() }

// Ask sends r to every live session that is not paused, other than the one
// registered through d. It returns the replies that came, and an error if a
// session stayed silent for five seconds. With no other session it makes no
// system call. A Recall passes over a stopped session that has never
// described or labelled the file, and a session does not wait for one that has.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) Ask(r Request) ([]Reply, error) {
	replies, err := d.dir.Ask(r.inner())
	var all []Reply
	for _, reply := range replies {
		all = append(all, replyOf(reply))
	}
	return all, err
}

// ClearsEveryAddress reports whether the table labels every address l or higher.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) ClearsEveryAddress(l label.Label) bool { return d.dir.ClearsEveryAddress(l) }

// Crosses reports whether a file or directory would change its terms by moving
// from one path to another, and so has to be copied, as between file systems.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) Crosses(from, to string, isDir bool) bool { return d.dir.Crosses(from, to, isDir) }

// Forget notes that the last name of f is gone. A process may still have f
// open, so its record stays until no session is left. It does nothing for a
// file that has a name or no record.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) Forget(f *File) { d.dir.Forget(f.inner()) }

// Generation is odd while the lock is held and grows with every change. A
// label read between two equal, even values is good until the next value.
// If a holder dies, it stays odd until somebody takes and releases the lock.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) Generation() uint64 { return d.dir.Generation() }

// HasFloors reports whether any path has one.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) HasFloors() bool { return d.dir.HasFloors() }

// HasMultilevel reports whether any place is multilevel.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) HasMultilevel() bool { return d.dir.HasMultilevel() }

// HostMedia returns the lines and flags that name hosts, the closest names first.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) HostMedia(n *Network) []Medium { return mediaOf(d.dir.HostMedia(n.inner())) }

// HostStanding returns that of a port of a named host. Of the table's lines the
// one with the closest name counts, and then the one with the port.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) HostStanding(n *Network, host string, port uint16) (s Standing) {
	return Standing(d.dir.HostStanding(n.inner(), host, port))
}

// IsHostName reports whether s is one, in lower case, and could not be a mistyped address.
//
// Deprecated: it is of use only to labsh.
func IsHostName(s string) bool { return state.IsHostName(s) }

// IsMultilevel reports whether a canonical path is a multilevel place, or lies in one.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) IsMultilevel(path string) bool { return d.dir.IsMultilevel(path) }

// LevelAt cuts a canonical path into a level's directory and the path that it
// stands for. level is "" if it lies in none.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) LevelAt(path string) (level, logical string) { return d.dir.LevelAt(path) }

// LevelPath returns the directory of a user's level at a lattice value.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) LevelPath(uid uint32, l label.Label) string { return d.dir.LevelPath(uid, l) }

// ListenStanding returns that of whoever connects to the session at local. An
// unspecified address stands for all of the machine's.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) ListenStanding(n *Network, local netip.AddrPort) Standing {
	return Standing(d.dir.ListenStanding(n.inner(), local))
}

// Logical returns the path that a canonical one stands for.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) Logical(path string) string { return d.dir.Logical(path) }

// MakeLevel makes that directory, which has its label before it has its name.
// The process must hold the lock.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) MakeLevel(uid uint32, l label.Label) error { return d.dir.MakeLevel(uid, l) }

// MediumLabel returns the label listed for a device or Unix socket, by its
// canonical path or, for an abstract socket, "@name".
//
// Deprecated: it is of use only to labsh.
func (d *Dir) MediumLabel(path string) (label.Label, bool) { return d.dir.MediumLabel(path) }

// MostAccepted returns the join of all that any address or caller accepts.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) MostAccepted(n *Network) (most label.Label) { return d.dir.MostAccepted(n.inner()) }

// MountFor returns the most specific entry for a canonical path, or nil. Each
// entry has one address.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) MountFor(path string) *Mount { return (*Mount)(d.dir.MountFor(path)) }

// MountPaths returns the canonical paths of all entries, longest first.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) MountPaths() []string { return d.dir.MountPaths() }

// Narrow returns n with what a labsh that joins the session asks for: a list
// that it gives takes the place of n's. It fails if that would allow anything new.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) Narrow(n *Network, asked Network) (*Network, error) {
	narrowed, err := d.dir.Narrow(n.inner(), *asked.inner())
	return networkOf(narrowed), err
}

// ParseAllow reads the value of --allow: PLACE or PLACE=LABEL.
//
// Deprecated: it is of use only to labsh.
func ParseAllow(s string, names *label.Names) ([]Medium, error) {
	media, err := state.ParseAllow(s, names)
	return mediaOf(media), err
}

// ParseListen reads the value of --listen.
//
// Deprecated: it is of use only to labsh.
func ParseListen(s string, names *label.Names) ([]Medium, error) {
	media, err := state.ParseListen(s, names)
	return mediaOf(media), err
}

// PathStanding returns that of a Unix socket outside the session.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) PathStanding(n *Network, path string) Standing {
	return Standing(d.dir.PathStanding(n.inner(), path))
}

// PatternLinks returns the symbolic links by which lines of the paths table
// reach their files. Changing one would change what the next session protects.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) PatternLinks() []string { return d.dir.PatternLinks() }

// PlaceOf returns what the tables say of a canonical path, which need not exist.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) PlaceOf(path string, isDir bool) Place {
	at := d.dir.PlaceOf(path, isDir)
	return Place{(*Mount)(at.Mount), at.Floor, at.Ceiling, at.Multilevel, at}
}

// Register announces a new session. A Dir has at most one at a time.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) Register() (*Session, error) {
	s, err := d.dir.Register()
	if err != nil {
		return nil, err
	}
	return &Session{s}, nil
}

// Sheds reports whether anything below a directory could lose a label or a
// ceiling that it has from its path, if the directory were moved.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) Sheds(from, to string) bool { return d.dir.Sheds(from, to) }

// TryLock is Lock without waiting. It reports whether it took the lock.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) TryLock() (bool, error) { return d.dir.TryLock() }

// WithModes runs fn while no file's mode is widened by any user of the state
// directory, so that a chmod in fn is not undone. fn must not call d.
//
// Deprecated: it is of use only to labsh.
func (d *Dir) WithModes(fn func() error) error { return d.dir.WithModes(fn) }

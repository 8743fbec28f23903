package state

import "strings"

// StandIns are files that a session has in the place of the user's. Package draft makes them.
type StandIns interface {
	// Behind returns a path to the real file that f covers, or "" if f is no stand-in.
	Behind(f *File) string
	// IsFresh reports whether f holds only what sessions have written, and the user cannot write to it.
	IsFresh(f *File) bool
}

// UseStandIns is for the Dir of a session, before that begins.
func (d *Dir) UseStandIns(s StandIns) { d.standIns = s }

// ProfileSource begins the source that AddPaths is given for a profile's lines.
const ProfileSource = "the profile "

// FloorIsProfiles reports whether the place has a floor, and owes all of it to the session's profile.
func (at Place) FloorIsProfiles() bool { return at.floorFrom != nil && !at.siteFloor }

func (r *pathRule) isProfiles() bool { return strings.HasPrefix(r.source, ProfileSource) }

// placeStandIn is placeAt for any file. A stand-in has at least the label of the file that it
// covers. A profile's floor is there for what the user may write, so a fresh stand-in is spared it.
func (d *Dir) placeStandIn(i *Info, f *File, at Place) {
	var original string
	if d.standIns != nil {
		if original = d.standIns.Behind(f); at.FloorIsProfiles() && d.standIns.IsFresh(f) {
			at.floorFrom = nil
		}
	}
	if i.placeAt(at); original != "" {
		i.borrow(d.storedAt(original))
	}
}

package state

import (
	"path"
	"strings"
)

// StandIns are files that a session has in the place of the user's. Package draft makes them.
type StandIns interface {
	// Behind returns a path to the real file that f covers, or "" if f is no stand-in.
	Behind(f *File) string
	// IsFresh reports whether f holds only what sessions have written, and the user has no way to write to it.
	IsFresh(f *File) bool
}

// UseStandIns is for the Dir of a session, before that begins.
func (d *Dir) UseStandIns(s StandIns) { d.standIns = s }

// ProfileSource begins the source that AddPaths is given for a profile's lines.
const ProfileSource = "the profile "

func (r *pathRule) isProfiles() bool { return strings.HasPrefix(r.source, ProfileSource) }

// AwaitsKeys reports whether file, whose place this is, is a .env file that has its floor only from
// the session's profile. That floor is there for the keys that the user may put in it.
func (at Place) AwaitsKeys(file string) bool {
	return at.floorFrom != nil && !at.siteFloor && strings.HasPrefix(path.Base(file), ".env")
}

// IsFresh reports whether f is a session's own file, which needs no floor for the sake of the user's keys.
func (d *Dir) IsFresh(f *File) bool {
	return d.standIns != nil && d.standIns.IsFresh(f) || d.view != nil && d.view.IsFresh(f)
}

// placeStandIn is placeAt for any file. A stand-in has at least the label of the file that it covers.
func (d *Dir) placeStandIn(i *Info, f *File, at Place) {
	if at.AwaitsKeys(f.Path) && d.IsFresh(f) {
		at.floorFrom = nil
	}
	if i.placeAt(at); d.standIns != nil {
		if original := d.standIns.Behind(f); original != "" {
			i.borrow(d.storedAt(original))
		}
	}
}

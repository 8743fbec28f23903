package draft

import (
	"cmp"
	"errors"

	"golang.org/x/sys/unix"

	"ixlab/internal/draft/commits"
	"ixlab/internal/draft/tree"
	"ixlab/internal/home"
	"ixlab/internal/home/layer"
)

// A Session is the part that one labsh has in the work of its project.
type Session struct {
	*Work
	// Overlays are those of the draft, if the session is one.
	Overlays []home.Draft

	repositories []commits.Repository // as they were at the beginning
	holder       *Holder
}

// Begin runs before the private home is put in place.
func Begin(l layer.Layer, obeyed Obeyed, isDraft bool) (*Session, error) {
	w, err := Open(l)
	if err != nil {
		return nil, err
	}
	s := &Session{Work: w}
	if isDraft || obeyed.Strict != nil {
		s.repositories = w.git.Survey(l.Project)
	}
	err = w.inTurn(func() error {
		if w.isAlone() {
			if err := w.settle(); err != nil {
				return err
			}
		}
		if isDraft {
			d, err := w.beginDraft(s.repositories, obeyed)
			if err != nil {
				return err
			}
			for i, dir := range d.overlaid() {
				s.Overlays = append(s.Overlays, home.Draft{Path: dir, Dir: w.path(overlayDirectory(i))})
			}
		}
		return lock(w.users, unix.LOCK_SH)
	})
	if err != nil {
		w.Close()
		return nil, err
	}
	return s, nil
}

// End runs when the private home has gone. It writes the committed versions to the project, and returns what still waits.
func (s *Session) End() (l Listing, err error) {
	defer s.Close()
	if s.holder != nil {
		err = errors.Join(s.holder.close(), s.markCommitted())
	}
	err = errors.Join(err, s.inTurn(func() (err error) {
		alone := s.isAlone()
		if alone {
			err = s.settle()
		}
		var unlisted error
		if l, unlisted = s.list(); unlisted != nil || !alone || s.Overlays == nil {
			return errors.Join(err, unlisted)
		}
		return errors.Join(err, s.putAwayDraft(l))
	}))
	return l, err
}

// putAwayDraft drops a draft that has nothing to apply.
func (w *Work) putAwayDraft(l Listing) error {
	d, err := w.openDraft()
	switch {
	case d == nil:
		return err
	case !l.hasDraft():
		return w.drop(draftName)
	}
	return d.takeSums()
}

// markCommitted notes which of this session's versions were committed before it began.
func (s *Session) markCommitted() error {
	return s.inTurn(func() error {
		items, err := s.items()
		var asked []item
		var versions []commits.Version
		for _, it := range items {
			earlier, touched := s.holder.touched[it.Name]
			now, unread := s.standIn(it).Summed()
			if !touched || unread != nil || now.Version() == earlier {
				continue
			}
			source := s.standIn(it)
			if !now.Exists() {
				source = s.backup(it)
			}
			if v, ok := versionOf(source, s.project.File(it.Name).Path()); ok {
				v.Removed, it.Committed = !now.Exists(), now.Version()
				asked, versions = append(asked, it), append(versions, v)
			}
		}
		for i, committed := range s.git.Committed(s.repositories, versions) {
			if committed {
				err = cmp.Or(err, s.saveItem(asked[i]))
			}
		}
		return err
	})
}

// versionOf reads a regular file that is to be at a path. A link is never taken for committed, since what it leads to need not be.
func versionOf(f tree.File, at string) (v commits.Version, ok bool) {
	s, err := f.Stamp()
	if err != nil || s.Type() != unix.S_IFREG || s.Size > commits.MostBytes {
		return v, false
	}
	contents, err := f.Read(commits.MostBytes)
	return commits.Version{Path: at, Contents: contents, Executable: s.Mode&0o100 != 0}, err == nil
}

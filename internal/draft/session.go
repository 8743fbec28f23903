package draft

import (
	"errors"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/draft/commits"
	"ixlab/internal/home"
	"ixlab/internal/home/layer"
)

// A Session is the part that one labsh has in the work of its project.
type Session struct {
	*Work
	// Overlays are those of the draft, if the session is one.
	Overlays []home.Draft

	repositories []commits.Repository // as they were at the beginning
	reviewer     *reviewer            // nil unless Hold has been called
	stopReviews  func()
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
			_ = w.settle() // End tries again, and reports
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
	if s.reviewer != nil {
		s.stopReviews()
		err = errors.Join(s.reviewer.review(false), s.reviewer.close())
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

// Recover puts the project in order after a session has been killed. It gives that a few seconds to die.
func (w *Work) Recover() (err error) {
	for range 200 {
		if err = w.alone(func() error { return nil }); !errors.Is(err, ErrRunning) {
			break
		}
		time.Sleep(10 * time.Millisecond)
	}
	return err
}

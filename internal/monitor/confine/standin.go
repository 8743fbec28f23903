package confine

// A program that opens a reviewed file for writing is given a stand-in, which has no name. The
// whole session reads and writes that until its last descriptor is closed. Then a copy of it is
// reviewed and put in the file's place. So contents that fail are never there.

import (
	"errors"
	"os"
	"path"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/inspect"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/fence"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

type standIn struct {
	*os.File
	id     state.ID
	mode   uint16
	opener flow.Act
	rights *kernel.Credentials
	began  label.Label // the opener's, at which it was found that it may write a name there
}

// mostStandIns bounds the work that a process can make for each call of the session.
const mostStandIns = 64

func (in *inspection) isStandIn(f *state.File) bool {
	for _, s := range in.standIns {
		if s.id == f.ID() {
			return true
		}
	}
	return false
}

// StandsIn reports whether the session may have a version of its own of the file at a path.
func (k *Keeper) StandsIn(file string) bool {
	in := k.inspection
	return in != nil && (len(in.standIns) > 0 || in.private[file].File != nil)
}

// StandIn changes the file of a place that is being opened, if the caller is to have a stand-in or
// the session's private version. writeName makes the checks of labels on a new name there.
func (j Judge) StandIn(at *resolve.Place, flags int, mode uint32, writeName func() error) (err error) {
	k, in := j.keeper, j.keeper.inspection
	if in == nil || !j.enforced() || flags&unix.O_PATH != 0 || at.Via != nil || at.File != nil && at.File.Type() != unix.S_IFREG {
		return nil
	}
	if flags&(unix.O_ACCMODE|unix.O_TRUNC) == 0 && at.File != nil {
		if file := at.File.Path; in.standIns[file] != nil || strings.HasPrefix(j.act.P.Program, in.private[file].readers) {
			at.File, err = k.ownVersion(at.File)
		}
		return err
	}
	file := at.Dir.Child(at.Last)
	if j.handling(file) != inspect.Reviewed {
		return nil
	}
	if j, err = j.admit(file, nil, inspect.Write, false, "write to"); err != nil {
		return err
	}
	if err := j.require("write to", func(fe *fence.Fence) *check.Denial { return fe.Create(file, check.MayWrite) }); err != nil {
		return err
	}
	if err := writeName(); err != nil {
		return err
	}
	if in.standIns[file] == nil {
		if err := j.newStandIn(at, file, flags, mode); err != nil {
			return err
		}
	}
	at.File, err = k.lend(in.standIns[file].File, file)
	return err
}

// newStandIn makes one for the file at a place. It begins with that file's label and contents.
func (j Judge) newStandIn(at *resolve.Place, file string, flags int, mode uint32) (err error) {
	k := j.keeper
	if len(k.inspection.standIns) >= mostStandIns {
		return unix.ENFILE
	}
	defer k.hold.SendFor(k.hold.Sender())
	k.hold.SendFor(nil)
	if err := k.hold.Lock(); err != nil {
		return err
	}
	s := &standIn{mode: uint16(mode &^ uint32(j.act.T.FS.Umask)), opener: j.act.NewAct(nil, j.act.P, "write"), rights: j.act.T.Creds, began: j.act.P.Label}
	var seed *os.File
	l := label.Bottom
	if at.File != nil {
		current, err := k.ownVersion(at.File)
		if err == nil {
			err = k.tracer.Access(s.rights, at.File.FD, unix.W_OK)
		}
		if err == nil {
			seed, l, err = j.openLabelled(current)
		}
		if err != nil {
			return err
		}
		defer seed.Close()
		s.mode = at.File.Stat.Mode
	}
	if flags&unix.O_TRUNC != 0 {
		seed = nil
	}
	own, err := k.copyFile(j.act, s.rights, at.DirFD, file, l.Join(s.began), seed)
	if err != nil {
		return err
	}
	f, err := k.lend(own.File, file)
	if err == nil {
		err = unix.Unlinkat(at.DirFD, own.name, 0)
	}
	if err != nil {
		own.discard()
		return err
	}
	s.File, s.id = own.File, f.ID()
	if k.inspection.standIns[file] = s; at.File == nil {
		_, _, _ = k.publish(s, file) // so that there is a file, if it may be empty
	}
	return nil
}

// isClosed reports whether the session has done with a stand-in. Only the last holder of a file can have a lease.
func (s *standIn) isClosed() bool {
	_, err := unix.FcntlInt(s.Fd(), unix.F_SETLEASE, unix.F_WRLCK)
	if err == nil {
		_, _ = unix.FcntlInt(s.Fd(), unix.F_SETLEASE, unix.F_UNLCK) // which cannot fail then
	}
	return err == nil || err != unix.EAGAIN && s.opener.P.Gone
}

// Settle gives effect to the stand-ins that have been closed. It runs before each call.
func (k *Keeper) Settle() error {
	if k.inspection == nil || len(k.inspection.standIns) == 0 {
		return nil
	}
	return k.settle((*standIn).isClosed)
}

func (k *Keeper) settle(due func(*standIn) bool) error {
	defer k.hold.SendFor(k.hold.Sender())
	k.hold.SendFor(nil)
	for file, s := range k.inspection.standIns {
		if !due(s) {
			continue
		}
		if err := k.hold.Lock(); err != nil {
			return err
		}
		l, private, err := k.publish(s, file)
		if hold.Again(err) {
			return err
		}
		if delete(k.inspection.standIns, file); err != nil {
			said := s.opener.P.String() + " wrote to " + k.inspection.reporter.Display(object.Thing(file)) + " in vain: " + safetext.Line(err.Error())
			k.inspection.reporter.Say(nil, l.Join(s.opener.P.Label), said, "a change to a git repository was not kept")
		} else {
			k.inspection.setPrivate(file, private)
		}
		if private.File == nil {
			s.Close()
		}
	}
	return nil
}

// publish reviews a copy of a stand-in, and puts that at its path. It returns the stand-in's
// label and, if the session is to go on reading it, the stand-in as a private file.
func (k *Keeper) publish(s *standIn, file string) (l label.Label, private privateFile, err error) {
	f, err := k.lend(s.File, file)
	if err == nil {
		l, err = k.labelOf(f)
	}
	if err != nil {
		return label.Top, private, err
	}
	dir, err := k.hold.OpenPath(path.Dir(file))
	if err != nil {
		return l, private, err
	}
	if !k.world.Terms.DataOnly && l.Join(s.began) != s.began { // the review's outcome would show in the directory
		return l, private, errors.New("its label is above that at which it was opened")
	}
	own, err := k.copyFile(&s.opener, s.rights, dir.FD, file, l, s.File)
	if err != nil {
		return l, private, err
	}
	defer own.discard()
	verdict, err := k.inspection.Review(inspect.Change{Path: file, New: own.File, Labelled: l != label.Bottom})
	if err == nil && verdict.Rest != nil {
		err = verdict.Rest()
	}
	if err != nil || verdict.Discard {
		return l, private, err
	}
	f.Stat.Mode = s.mode
	if err := k.install(&s.opener, own, file, verdict, &f.Stat); err != nil || !verdict.Private {
		return l, private, err
	}
	if f, err = k.lend(own.File, file); err != nil {
		return l, private, err
	}
	return l, privateFile{s.File, identify(f), verdict.Readers}, nil
}

// SettleAll is Settle for a session whose processes have gone. Meanwhile serves the other sessions.
func (k *Keeper) SettleAll(meanwhile func()) {
	for k.inspection != nil && hold.Again(k.settle(func(*standIn) bool { return true })) {
		k.hold.Finish()
		meanwhile()
		time.Sleep(hold.RetryDelay)
	}
	k.hold.Finish()
}

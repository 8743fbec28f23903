package confine

// A program can change a file through any descriptor or mapping that it has kept. So what
// the inspector reviews, and what takes effect, is a copy that only the monitor has written.

import (
	"cmp"
	"crypto/rand"
	"errors"
	"io"
	"os"
	"path"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/inspect"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// An ownFile is a file that the monitor has made, and holds open. It has a
// temporary name only while the monitor's thread is busy with it.
type ownFile struct {
	*os.File
	dir   int
	name  string
	label label.Label
}

// copyFile makes a file for the path file, in its directory dir. It has the label l, and the contents of source if that is not nil.
func (k *Keeper) copyFile(act *flow.Act, rights *kernel.Credentials, dir int, file string, l label.Label, source *os.File) (own *ownFile, err error) {
	own = &ownFile{dir: dir, name: ".labsh-" + rand.Text() + ".lock"} // git passes over such a name, even among the refs
	err = k.tracer.As(rights, func() error {
		fd, err := unix.Openat(dir, own.name, unix.O_RDWR|unix.O_CREAT|unix.O_EXCL|unix.O_CLOEXEC, 0o600)
		if err == nil {
			own.File = os.NewFile(uintptr(fd), file)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if err = cmp.Or(own.Chmod(0o600), k.raise(act, own, l)); err == nil && source != nil {
		// The session's descriptors for source have positions of their own.
		if _, err = source.Seek(0, io.SeekStart); err == nil {
			_, err = io.Copy(own.File, source)
		}
	}
	if err != nil {
		own.discard()
		return nil, bareErrno(err)
	}
	return own, nil
}

// bareErrno lets a full disk reach the program as such.
func bareErrno(err error) error {
	if failed, ok := errors.AsType[*os.PathError](err); ok {
		return failed.Err
	}
	return err
}

func (k *Keeper) raise(act *flow.Act, own *ownFile, l label.Label) error {
	if l = l.Join(own.label); l == own.label {
		return nil
	}
	f, err := k.lend(own.File, own.Name())
	if err != nil {
		return err
	}
	o := k.labels.OnDisk(f)
	if err := k.labels.Reread(o); err != nil {
		return err
	}
	own.label = l
	return act.RaiseObject(o, l)
}

// lend describes one of the keeper's files, by a descriptor that lasts for the event in hand.
func (k *Keeper) lend(file *os.File, path string) (*state.File, error) {
	fd, err := k.hold.Keep(unix.FcntlInt(file.Fd(), unix.F_DUPFD_CLOEXEC, 0))
	if err != nil {
		return nil, err
	}
	return state.NewFile(fd, path)
}

func (k *Keeper) labelOf(f *state.File) (label.Label, error) {
	o := k.labels.OnDisk(f)
	err := k.labels.Reread(o)
	return o.Label, err
}

func (own *ownFile) discard() {
	_ = unix.Unlinkat(own.dir, own.name, 0) // else a file stays that git ignores
	own.Close()
}

// install applies to the copy the verdict on the path target. It gives the copy the mode
// and time of model, and moves it to its own path.
func (k *Keeper) install(act *flow.Act, own *ownFile, target string, verdict inspect.Verdict, model *unix.Statx_t) error {
	if verdict.Contents != nil {
		if old, err := k.hold.OpenPath(target); err == nil { // whose contents it may have
			l, err := k.labelOf(old)
			if err = cmp.Or(err, k.raise(act, own, l)); err != nil {
				return err
			}
		}
		_, err := own.WriteAt(verdict.Contents, 0)
		if err = cmp.Or(err, own.Truncate(int64(len(verdict.Contents)))); err != nil {
			return bareErrno(err)
		}
	}
	fd, modified := int(own.Fd()), time.Unix(model.Mtime.Sec, int64(model.Mtime.Nsec))
	if err := cmp.Or(unix.Fchmod(fd, uint32(model.Mode)&0o777), os.Chtimes(kernel.FDPath(fd), time.Time{}, modified)); err != nil {
		return err
	}
	return unix.Renameat(own.dir, own.name, own.dir, path.Base(own.Name()))
}

// openLabelled opens a file for the monitor to read on the caller's behalf, and returns its label.
func (j Judge) openLabelled(f *state.File) (file *os.File, l label.Label, err error) {
	if l, err = j.keeper.labelOf(f); err != nil {
		return nil, l, err
	}
	err = j.keeper.tracer.As(j.act.T.Creds, func() error {
		fd, err := unix.Open(kernel.FDPath(f.FD), unix.O_RDONLY|unix.O_CLOEXEC, 0)
		if err == nil {
			file = os.NewFile(uintptr(fd), f.Path)
		}
		return err
	})
	return file, l, err
}

// A sealedCopy has taken the place of a file that is about to be renamed, and has not been opened for writing since.
type sealedCopy struct {
	file    *os.File
	private privateFile // what the session wrote, if it is to go on reading that
	id      state.ID
	target  string
	done    chan struct{} // is closed when the review is over
	err     error
}

func (in *inspection) dropSeal(path string) {
	if s := in.sealed[path]; s != nil {
		s.file.Close()
		s.private.Close()
		delete(in.sealed, path)
	}
}

// unseal forgets the review of a file that may now change.
func (in *inspection) unseal(f *state.File) {
	for path, s := range in.sealed {
		if s.id == f.ID() {
			in.dropSeal(path)
		}
	}
}

// ErrDiscard says that a rename is to remove its file instead.
var ErrDiscard = errors.New("the file is not to be kept")

// Review has the contents of a file reviewed, if they need it, before a rename that Rename has allowed.
// The file at from is then the monitor's copy.
func (j Judge) Review(from, to *resolve.Place) (err error) {
	in, target := j.keeper.inspection, to.Dir.Child(to.Last)
	if !j.enforced() || from.File.Type() != unix.S_IFREG || j.handling(target) != inspect.Reviewed {
		return nil
	}
	source := from.File.Path
	s := in.sealed[source]
	if id, _, _ := hold.Lstat(source); s == nil || s.id != id || s.target != target {
		in.dropSeal(source)
		if s, err = j.seal(from, target); err != nil {
			return err
		}
		in.sealed[source] = s
	}
	select {
	case <-s.done:
	default:
		return hold.ErrWaiting
	}
	if from.File, err = j.keeper.lend(s.file, source); err != nil {
		return err
	}
	return j.objection(target, s.err, "replace")
}

// seal puts a reviewed copy in the place of the file at from.
func (j Judge) seal(from *resolve.Place, target string) (*sealedCopy, error) {
	k, sender := j.keeper, j.keeper.hold.Sender()
	k.hold.SendFor(nil) // an errand would have this start again, with another copy
	defer k.hold.SendFor(sender)
	written, err := k.ownVersion(from.File)
	if err != nil {
		return nil, err
	}
	original, l, err := j.openLabelled(written)
	if err != nil {
		return nil, err
	}
	own, err := k.copyFile(j.act, j.act.T.Creds, from.DirFD, from.File.Path, l, original)
	if err != nil {
		original.Close()
		return nil, err
	}
	verdict, err := k.inspection.Review(inspect.Change{Path: target, New: own.File, Labelled: l.Join(j.act.P.Label) != label.Bottom})
	if err = j.objection(target, err, "replace"); err == nil && verdict.Discard {
		err = ErrDiscard
	} else if err == nil {
		err = k.install(j.act, own, target, verdict, &from.File.Stat)
	}
	var f *state.File
	if err == nil {
		f, err = k.lend(own.File, from.File.Path)
	}
	if err != nil || !verdict.Private {
		original.Close()
		original = nil
	}
	if err != nil {
		own.discard()
		return nil, err
	}
	j.noteMade(f, f.Path)
	s := &sealedCopy{file: own.File, private: privateFile{original, identify(f), verdict.Readers}, id: f.ID(), target: target, done: make(chan struct{})}
	if verdict.Rest == nil {
		close(s.done)
		return s, nil
	}
	hurry := sender.Hurrier()
	go func() {
		s.err = verdict.Rest()
		close(s.done)
		hurry()
	}()
	return s, nil
}

// A privateFile is what the session wrote to a path, where something else was put.
type privateFile struct {
	*os.File
	standsFor identity
	readers   string // see inspect.Verdict
}

// setPrivate has the session read version at a path, or with the zero value the real file.
func (in *inspection) setPrivate(path string, version privateFile) {
	in.private[path].Close()
	if delete(in.private, path); version.File != nil {
		in.private[path] = version
	}
}

// ownVersion returns the file that the session takes for f.
func (k *Keeper) ownVersion(f *state.File) (*state.File, error) {
	if s := k.inspection.standIns[f.Path]; s != nil {
		return k.lend(s.File, f.Path)
	}
	if kept, ok := k.inspection.private[f.Path]; ok && kept.standsFor == identify(f) {
		return k.lend(kept.File, f.Path)
	}
	return f, nil
}

// Package draft keeps what sessions have written in a project and the user has
// yet to accept: pending files, and a draft. docs/drafts.md describes both.
//
// A pending file is one that other programs obey. The session changes a stand-in, which is
// mounted on the real file in its own namespace (holder.go). A draft is an overlay on the
// whole project (overlay.go). Both become a list of changes, which diff.go shows and apply.go makes.
package draft

import (
	"bytes"
	"cmp"
	"encoding/gob"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"github.com/google/renameio/v2"
	"golang.org/x/sys/unix"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/draft/commits"
	"ixlab/internal/draft/tree"
	"ixlab/internal/files/outside"
	"ixlab/internal/home/layer"
	"ixlab/internal/scratch"
)

// The number in workName is the version of all that is in that directory of a layer.
const (
	workName    = "work.1"
	pendingName = "pending"
	draftName   = "draft"
	trashName   = "trash"
)

// Work is all that waits in one project's layer.
type Work struct {
	project tree.Tree
	store   tree.Tree
	git     commits.Git

	// Each running session holds a shared lock on users. Whoever changes the store holds turn.
	users, turn *os.File
	mutex       sync.Mutex     // is to goroutines what turn is to processes
	admin       *outside.Admin // nil until a label is needed
}

// ErrRunning says that the work cannot be applied or dropped now.
var ErrRunning = errors.New("a session is running in this project, and could still change what is pending; end it first")

// Exists reports whether a session has ever kept work in a layer.
func Exists(l layer.Layer) bool {
	_, err := os.Stat(l.Part(workName))
	return !errors.Is(err, fs.ErrNotExist)
}

// HasRecords reports whether a layer may have work. Unlike List, it does not need the project.
func HasRecords(l layer.Layer) bool {
	items, _ := os.ReadDir(l.Part(workName, pendingName)) // there need be no such directory
	_, err := os.Stat(l.Part(workName, draftName))
	return len(items) > 0 || err == nil
}

// Open opens the work of a layer.
func Open(l layer.Layer) (w *Work, err error) {
	w = &Work{git: commits.FindGit(l.Project), project: tree.Tree{FD: -1}, store: tree.Tree{FD: -1}}
	if err = os.MkdirAll(l.Part(workName, pendingName), 0o700); err == nil {
		w.project, err = tree.Open(l.Project)
	}
	if err == nil {
		w.store, err = tree.Open(l.Part(workName))
		w.store.Own = true
	}
	if err == nil {
		w.users, err = os.Open(l.Part(workName))
	}
	if err == nil {
		w.turn, err = os.Open(l.Part(workName, pendingName))
	}
	if err != nil {
		w.Close()
		return nil, err
	}
	return w, nil
}

// Close gives up the locks.
func (w *Work) Close() {
	w.project.Close()
	w.store.Close()
	w.users.Close()
	w.turn.Close()
	if w.admin != nil {
		w.admin.Close()
	}
}

func lock(file *os.File, how int) (err error) {
	for err = unix.EINTR; errors.Is(err, unix.EINTR); {
		err = unix.Flock(int(file.Fd()), how)
	}
	return err
}

// inTurn runs f while nobody else changes the store.
func (w *Work) inTurn(f func() error) error {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if err := lock(w.turn, unix.LOCK_EX); err != nil {
		return err
	}
	return cmp.Or(f(), lock(w.turn, unix.LOCK_UN))
}

// isAlone reports whether no other session runs in the project. It is called in turn, so none can begin.
func (w *Work) isAlone() bool {
	err := lock(w.users, unix.LOCK_EX|unix.LOCK_NB)
	return cmp.Or(lock(w.users, unix.LOCK_UN), err) == nil
}

// alone runs f while no session runs in the project, once what a killed one has left is put in order.
func (w *Work) alone(f func() error) error {
	return w.inTurn(func() error {
		if !w.isAlone() {
			return ErrRunning
		}
		return errors.Join(w.settle(), f())
	})
}

// Discard drops all that waits, and returns what that was.
func (w *Work) Discard() (dropped Listing, err error) {
	err = w.alone(func() error {
		dropped, _ = w.list() // what cannot be read can still be dropped
		entries, err := os.ReadDir(w.path(pendingName))
		for _, entry := range entries {
			it := item{dir: filepath.Join(pendingName, entry.Name())}
			if kept, unknown := w.backup(it).Stamp(); unknown == nil && !kept.Exists() { // else it has the user's only copy
				err = cmp.Or(err, w.drop(it.dir))
			}
		}
		return cmp.Or(err, w.drop(draftName))
	})
	return dropped, err
}

// path returns that of something in the store.
func (w *Work) path(names ...string) string {
	return filepath.Join(append([]string{w.store.Path}, names...)...)
}

// drop removes a directory of the store. A kill leaves all of it or none.
func (w *Work) drop(name string) error {
	if err := scratch.RemoveTree(w.path(trashName)); err != nil {
		return err
	}
	if err := os.Rename(w.path(name), w.path(trashName)); errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	return scratch.RemoveTree(w.path(trashName))
}

// save writes a record, which may be a very long one, to the disk.
func save[T itemRecord | draftRecord](file string, value *T) error {
	var encoded bytes.Buffer
	if err := gob.NewEncoder(&encoded).Encode(value); err != nil {
		return err
	}
	if _, flushed := any(value).(*draftRecord); flushed {
		return renameio.WriteFile(file, encoded.Bytes(), 0o600, renameio.WithTempDir(filepath.Dir(file)))
	}
	// An install makes many items, and must not wait for the disk each time.
	if err := os.WriteFile(file+".new", encoded.Bytes(), 0o600); err != nil {
		return err
	}
	return os.Rename(file+".new", file)
}

// errDamaged marks a record that is there and cannot be understood.
var errDamaged = errors.New("it is damaged; labsh --discard drops all that is pending")

func load[T itemRecord | draftRecord](file string, value *T) error {
	encoded, err := os.ReadFile(file)
	if err == nil && gob.NewDecoder(bytes.NewReader(encoded)).Decode(value) != nil {
		return fmt.Errorf("%s: %w", safetext.Quote(file), errDamaged)
	}
	return err
}

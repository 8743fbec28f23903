// Package layer keeps, in the state directory, what sessions have written in
// their private homes. ixlab-state(5) describes the format.
//
// Each user has one layer for each project, and one more, the kept layer, for
// what lasts across projects.
package layer

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/google/renameio/v2"
	"golang.org/x/sys/unix"
)

// The number in the directory's name is the version of all that is in it.
const (
	storeName   = "layers.1"
	projectName = "project"
	keptSuffix  = "kept"
)

// A Store is the directory of the layers.
type Store struct{ Path string }

// In returns the store of a state directory, which need not have one yet.
func In(stateDir string) Store { return Store{filepath.Join(stateDir, storeName)} }

// A Layer is a directory of the store, which need not exist.
type Layer struct {
	Path    string
	Project string // "" for the kept layer
}

// Of returns a user's layer for the project at a real path.
func (s Store) Of(uid int, project string) Layer {
	return Layer{filepath.Join(s.Path, fmt.Sprintf("%d-%s", uid, Digest(project))), project}
}

// Kept returns the layer that all of a user's projects share.
func (s Store) Kept(uid int) Layer {
	return Layer{Path: filepath.Join(s.Path, fmt.Sprintf("%d-%s", uid, keptSuffix))}
}

// Digest returns a short file name that stands for a path.
func Digest(path string) string {
	sum := sha256.Sum256([]byte(path))
	return fmt.Sprintf("%x", sum[:8])
}

// Name is what the user calls the layer.
func (l Layer) Name() string { return filepath.Base(l.Path) }

// Part returns the path of something in the layer.
func (l Layer) Part(names ...string) string {
	return filepath.Join(append([]string{l.Path}, names...)...)
}

// Use makes the layer if it is missing, and dates it. The store must be locked.
func (l Layer) Use() error {
	if err := os.MkdirAll(l.Path, 0o700); err != nil {
		return err
	}
	err := unix.Utimes(l.Part(projectName), nil)
	if errors.Is(err, fs.ErrNotExist) {
		err = renameio.WriteFile(l.Part(projectName), []byte(l.Project), 0o600, renameio.WithTempDir(l.Path))
	}
	return err
}

// Lock keeps other processes from beginning or ending their use of any layer, until unlock is called.
func (s Store) Lock() (unlock func(), err error) {
	if err := os.MkdirAll(filepath.Join(s.Path, runningName), 0o700); err != nil {
		return nil, err
	}
	dir, err := os.Open(s.Path)
	if err != nil {
		return nil, err
	}
	for err = unix.EINTR; errors.Is(err, unix.EINTR); {
		err = unix.Flock(int(dir.Fd()), unix.LOCK_EX)
	}
	if err != nil {
		dir.Close()
		return nil, fmt.Errorf("locking %s: %w", s.Path, err)
	}
	return func() { dir.Close() }, nil
}

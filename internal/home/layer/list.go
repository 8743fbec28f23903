package layer

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"ixlab/internal/scratch"
)

// A Listed layer is one that exists.
type Listed struct {
	Layer
	Used    time.Time // when a session last began with it
	Running bool
}

// List returns the layers.
func (s Store) List() (layers []Listed, err error) {
	live, err := s.Live()
	if err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(s.Path)
	for _, entry := range entries {
		l := Listed{Layer: Layer{Path: filepath.Join(s.Path, entry.Name())}}
		info, err := os.Stat(l.Part(projectName))
		if err != nil || strings.HasPrefix(entry.Name(), removedPrefix) {
			continue
		}
		project, err := os.ReadFile(l.Part(projectName))
		if err != nil {
			return nil, err
		}
		_, l.Running = live[l.Path]
		l.Project, l.Used = string(project), info.ModTime()
		layers = append(layers, l)
	}
	return layers, ignoreMissing(err)
}

// Size returns the bytes that the layer takes on disk. A directory that a session has closed counts as empty.
func (l Layer) Size() (size int64) {
	_ = filepath.WalkDir(l.Path, func(_ string, entry fs.DirEntry, err error) error { // which returns no error
		if err == nil {
			if info, err := entry.Info(); err == nil {
				size += info.Sys().(*syscall.Stat_t).Blocks * 512
			}
		}
		return nil
	})
	return size
}

// ErrRunning says that a session is using a layer.
var ErrRunning = errors.New("a session is using it")

// A layer has such a name while it is being removed, so that no session finds half of it.
const removedPrefix = "removed-"

// Remove removes a layer, and what is left of any whose removal was cut short.
func (s Store) Remove(l Layer) error {
	if err := s.withdraw(l); err != nil {
		return err
	}
	entries, err := os.ReadDir(s.Path)
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), removedPrefix) {
			err = errors.Join(err, scratch.RemoveTree(filepath.Join(s.Path, entry.Name())))
		}
	}
	return err
}

func (s Store) withdraw(l Layer) error {
	unlock, err := s.Lock()
	if err != nil {
		return err
	}
	defer unlock()
	live, err := s.Tidy()
	if err != nil {
		return err
	}
	if _, running := live[l.Path]; running {
		return ErrRunning
	}
	return os.Rename(l.Path, filepath.Join(s.Path, fmt.Sprint(removedPrefix, rand.Text())))
}

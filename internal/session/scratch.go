package session

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"ixlab/internal/cli"
	"ixlab/internal/monitor"
	"ixlab/internal/scratch"
	"ixlab/internal/state"
)

// makeScratch makes the session's scratch directory, with a directory in it for
// each of names, and has it removed when the session ends.
func makeScratch(dir *state.Dir, cfg *monitor.Config, names []string) (top string, err error) {
	uid, gid := -1, -1
	if cfg.User != nil {
		uid, gid = int(cfg.User.Uid), int(cfg.User.Gid)
	}
	list, err := scratch.Begin(dir.Path())
	if err != nil {
		cli.Warn(os.Stderr, "labsh", fmt.Errorf("warning: if labsh is killed, its scratch directory will stay: %w", err))
	}
	if top, err = list.MakeDirectory(); err == nil {
		for _, name := range names {
			below := filepath.Join(top, name)
			err = errors.Join(err, os.MkdirAll(below, 0o700), os.Chown(below, uid, gid))
		}
		err = errors.Join(err, os.Chown(top, uid, gid))
	}
	if err != nil {
		return "", errors.Join(fmt.Errorf("cannot make the scratch directory: %w", err), list.Remove())
	}
	cfg.AtEnd = func() {
		if err := list.Remove(); err != nil {
			cli.Warn(os.Stderr, "labsh", fmt.Errorf("the scratch directory is left behind: %w", err))
		}
	}
	return top, nil
}

// Package dangling finds the symbolic link behind a "no such file", which
// puzzles whoever can see the name in its directory.
package dangling

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"ixlab/internal/cli/safetext"
)

// linkError matches the fs.ErrNotExist that the kernel gave.
type linkError struct{ link, target string }

func (e linkError) Is(err error) bool { return err == fs.ErrNotExist }

func (e linkError) Error() string {
	who := "it"
	if e.link != "" {
		who = safetext.Quote(e.link)
	}
	return who + " is a symbolic link to " + safetext.Quote(e.target) + ", which does not exist"
}

// Link returns an error that names the link, if a symbolic link to nothing is
// why path cannot be found.
func Link(path string) error {
	for at := path; ; {
		if _, err := os.Stat(at); !errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		if target, err := os.Readlink(at); err == nil && at == path {
			return linkError{"", target}
		} else if err == nil {
			return linkError{at, target}
		}
		dir, _ := filepath.Split(at) // not cleaned: "link/.." is not "."
		if at = strings.TrimRight(dir, "/"); at == "" {
			return nil
		}
	}
}

// Cause returns the cause of a failure to open path, for a message that
// names the file itself.
func Cause(path string, err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		if link := Link(path); link != nil {
			return link
		}
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

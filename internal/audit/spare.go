package audit

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// syslog off, on and rotate are the way out when the disk is full, so they must
// need no new space. They write over files of blanks that were made beforehand.
// Deleting those to make room would not do: whatever filled the disk would take it.

// spares has one for the settings, one to exchange them with, and one for a head file.
var spares = [...]string{"spare.1", "spare.2", "spare.3"}

const spareSize = 8 << 10

func diskFull(err error) bool { return errors.Is(err, unix.ENOSPC) || errors.Is(err, unix.EDQUOT) }

// keepSpares makes those that are missing, if there is room.
func (l *Log) keepSpares() {
	for _, name := range spares {
		path := filepath.Join(l.home, name)
		if unix.Access(path, unix.F_OK) == nil {
			continue
		}
		f, err := os.CreateTemp(l.home, ".spare")
		if err != nil {
			return
		}
		// It gets its name only when whole, and never replaces one that is in use.
		if _, err := f.Write(bytes.Repeat([]byte{' '}, spareSize)); errors.Join(err, f.Close()) == nil {
			_ = os.Link(f.Name(), path)
		}
		_ = os.Remove(f.Name())
	}
}

// fromSpare replaces the file at path by data and trailing blanks, and reports
// whether it could. The caller is within counter.change.
func (l *Log) fromSpare(path string, data []byte) bool {
	for _, name := range spares {
		spare := filepath.Join(l.home, name)
		if overwrite(spare, data) != nil {
			continue
		}
		// An exchange leaves the old file's space for the next time.
		if info, err := os.Stat(path); err == nil && info.Size() > 0 &&
			unix.Renameat2(unix.AT_FDCWD, spare, unix.AT_FDCWD, path, unix.RENAME_EXCHANGE) == nil {
			return true
		}
		return os.Rename(spare, path) == nil
	}
	return false
}

func overwrite(path string, data []byte) error {
	f, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	blanks := bytes.Repeat([]byte{' '}, max(0, int(info.Size())-len(data)))
	if _, err := f.Write(bytes.Join([][]byte{data, blanks}, nil)); err != nil {
		return err
	}
	return f.Sync()
}

// makeHead sees that a new repository's head file has room for its line.
func (l *Log) makeHead(path string) {
	if info, err := os.Stat(path); err == nil && info.Size() > 0 || err != nil && !errors.Is(err, fs.ErrNotExist) {
		return
	}
	if diskFull(os.WriteFile(path, []byte{' '}, 0o600)) {
		l.fromSpare(path, nil) // failing that, the first record says why
	}
}

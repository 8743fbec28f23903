package journal

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit/record"
)

// resume finds the end of the chain once the lock is held. Nearly always the
// head file has it; after a crash or tampering the log itself is consulted.
func (w *Writer) resume() error {
	size, err := w.openFile()
	if err != nil {
		return err
	}
	h, known, err := readHead(w.headFile)
	if err != nil {
		return err
	}
	w.stored, w.last = h, h.Anchor
	if !known || h.size != size {
		if err := w.repair(size, known); err != nil {
			return err
		}
	}
	if w.stored.size == 0 && w.last.Seq > 0 {
		w.beginPart()
	}
	return nil
}

// openFile makes w.file the file that now has the repository's name, and returns its size.
func (w *Writer) openFile() (int64, error) {
	var st unix.Stat_t
	if w.file != nil {
		if unix.Lstat(w.repo.Path, &st) == nil && st.Dev == w.dev && st.Ino == w.ino {
			return st.Size, nil
		}
	}
	f, err := w.repo.open(w.repo.Path, os.O_RDWR)
	if errors.Is(err, fs.ErrNotExist) {
		if err = w.create(); err == nil {
			f, err = w.repo.open(w.repo.Path, os.O_RDWR)
		}
	}
	_ = w.closeFile() // all that was written to it has been checked
	if err != nil {
		return 0, err
	}
	if err := unix.Fstat(int(f.Fd()), &st); err != nil {
		f.Close()
		return 0, failure(w.repo.Path, err)
	}
	w.file, w.dev, w.ino = f, st.Dev, st.Ino
	return st.Size, nil
}

// repair settles a disagreement between the log and its head. A log that is
// ahead is believed. One that is behind is not: the chain goes on from the
// head, so that later records do not paper over the gap.
func (w *Writer) repair(size int64, known bool) error {
	end, err := cutTorn(w.file, size)
	if err != nil {
		return failure(w.repo.Path, err)
	}
	found, err := w.lastRecord(end)
	if err != nil {
		return err
	}
	// A power failure can tear a line that the head already counts.
	counted := known && end < size && found.Seq+1 == w.last.Seq
	if found.Seq > w.last.Seq || counted {
		w.last = found
	}
	w.stored = head{w.last, end}
	if end == 0 && w.last.Seq > 0 && end < size {
		w.beginPart()
	}
	if end < size {
		what := "a torn line"
		if counted {
			what = "a torn line that had been a whole record"
		}
		// The bytes themselves are not kept: nobody knows their label.
		w.addOwn(CallRepair, "", fmt.Sprintf("removed %s, of %d bytes", what, size-end), nil)
	}
	if !known && found.Seq > 0 {
		w.addOwn(CallRepair, "", "the head file was missing or damaged, so records may have been cut from the end", nil)
	}
	if len(w.buf) == 0 {
		return writeHead(w.headFile, w.stored)
	}
	// The note overwrites the torn line, so no moment passes with neither.
	if err := w.flush(); err != nil {
		return err
	}
	if err := w.file.Truncate(w.stored.size); err != nil {
		return failure(w.repo.Path, err)
	}
	return nil
}

// lastRecord finds the newest well-formed record before end, or in a rotated part.
func (w *Writer) lastRecord(end int64) (Anchor, error) {
	s, err := w.repo.snapshot()
	if err != nil {
		return Anchor{}, err
	}
	defer s.Close()
	s.size = end
	var (
		decoder record.Decoder
		entry   record.Entry
		found   Anchor
		later   error
	)
	err = s.Backward(func(line []byte) bool {
		err := decoder.Decode(line, &entry)
		if err == nil {
			found = Anchor{entry.Seq, entry.Hash}
		} else if !errors.Is(err, record.ErrDamaged) {
			later = failure(w.repo.Path, fmt.Errorf("it ends in %w", err))
		}
		return errors.Is(err, record.ErrDamaged)
	})
	return found, errors.Join(err, later)
}

// create makes the growing file. One that needs a seal has it before it has a name.
func (w *Writer) create() error {
	if w.repo.Seal == nil {
		f, err := os.OpenFile(w.repo.Path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
		if err != nil {
			return failure(w.repo.Path, err)
		}
		return f.Close()
	}
	like := -1
	if w.file != nil {
		like = int(w.file.Fd())
	}
	fd, err := unix.Open(filepath.Dir(w.repo.Path), unix.O_TMPFILE|unix.O_WRONLY|unix.O_CLOEXEC, 0o600)
	if err == nil {
		defer unix.Close(fd)
		err = w.repo.Seal.Apply(fd, like)
	}
	if err == nil {
		err = unix.Linkat(unix.AT_FDCWD, "/proc/self/fd/"+strconv.Itoa(fd), unix.AT_FDCWD, w.repo.Path, unix.AT_SYMLINK_FOLLOW)
	}
	if err != nil {
		return failure(w.repo.Path, fmt.Errorf("making a sealed file: %w", err))
	}
	return nil
}

package journal

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"

	"golang.org/x/sys/unix"
)

// rotate gives the growing file its final name and begins another.
func (w *Writer) rotate(keep int) error {
	if err := w.flush(); err != nil {
		return err
	}
	if !w.canCreate() {
		return nil // an overlong part is better than none
	}
	part := w.repo.partPath(w.last.Seq)
	if _, err := os.Lstat(part); err == nil {
		return nil // not ours to replace; the next record gives another name
	}
	if err := os.Rename(w.repo.Path, part); err != nil {
		return failure(w.repo.Path, fmt.Errorf("rotating: %w", errors.Unwrap(err)))
	}
	if _, err := w.openFile(); err != nil {
		return err
	}
	w.stored.size = 0
	w.beginPart()
	return w.prune(keep)
}

// canCreate reports whether a new part could be made, before the old one is given up.
func (w *Writer) canCreate() bool {
	if w.repo.Seal == nil {
		return true
	}
	fd, err := unix.Open(filepath.Dir(w.repo.Path), unix.O_TMPFILE|unix.O_WRONLY|unix.O_CLOEXEC, 0o600)
	if err == nil {
		unix.Close(fd)
	}
	return err == nil
}

func (w *Writer) beginPart() {
	w.addOwn(CallRotate, "", "", new(w.last.Hash))
}

// prune deletes all but the newest rotated parts, after saying so in the chain.
func (w *Writer) prune(keep int) error {
	parts, err := w.surplus(keep)
	if len(parts) == 0 {
		return err
	}
	if err := w.announcePrune(parts); err != nil {
		return err
	}
	return w.remove(parts)
}

// MakeRoom is for a full disk. It deletes all but the newest rotated parts, and
// only then can say so in the chain. If that fails, they count as missing.
func (w *Writer) MakeRoom(keep int) error {
	return w.locked(func() error {
		parts, err := w.surplus(keep)
		if len(parts) == 0 {
			return err
		}
		if err := w.remove(parts); err != nil {
			return err
		}
		if err := w.resume(); err != nil {
			return err
		}
		return w.announcePrune(parts)
	})
}

func (w *Writer) surplus(keep int) ([]uint64, error) {
	if keep <= 0 {
		return nil, nil
	}
	parts, err := w.repo.rotated()
	return parts[:max(0, len(parts)-keep)], err
}

func (w *Writer) announcePrune(parts []uint64) error {
	through := strconv.FormatUint(parts[len(parts)-1], 10)
	w.addOwn(CallPrune, through, "deleted the records up to "+through, nil)
	return w.flush()
}

func (w *Writer) remove(parts []uint64) error {
	for _, last := range parts {
		if err := os.Remove(w.repo.partPath(last)); err != nil {
			return failure(w.repo.partPath(last), err)
		}
	}
	return nil
}

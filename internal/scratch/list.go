// Package scratch removes the files that end with a session: its scratch
// directory, and what it made in /dev/shm. They are listed in the state
// directory, so that a later labsh can remove those of one that was killed.
//
// A list is a file in scratch.1.UID, on which its labsh holds a lock for as long
// as it lives. Each line is an inode number, a birth time and a quoted path.
package scratch

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/tablefile/links"
)

// A List holds files that are to be removed. It is not safe for concurrent use.
type List struct {
	folder, file *os.File // nil if the list is only in memory
	entries      []entry
	pruned       int // how many entries there were after the last pruning
}

// An entry names one file, and no later file at its path.
type entry struct {
	identity
	path string
}

// An identity has no device number, because that may change at a restart.
type identity struct {
	inode uint64
	born  int64 // in nanoseconds; 0 if the file system does not say
}

func identityOf(s *unix.Statx_t) identity {
	if s.Mask&unix.STATX_BTIME == 0 {
		return identity{inode: s.Ino}
	}
	return identity{s.Ino, s.Btime.Sec*1e9 + int64(s.Btime.Nsec)}
}

const lineFormat = "%d %d %q\n"

func (e entry) line() string { return fmt.Sprintf(lineFormat, e.inode, e.born, e.path) }

// parse skips a line that a kill cut short.
func parse(text string) (entries []entry) {
	for line := range strings.Lines(text) {
		var e entry
		if _, err := fmt.Sscanf(line, lineFormat, &e.inode, &e.born, &e.path); err == nil && filepath.IsAbs(e.path) && line == e.line() {
			entries = append(entries, e)
		}
	}
	return entries
}

func folderPath(stateDir string) string {
	return fmt.Sprintf("%s/scratch.1.%d", stateDir, os.Geteuid())
}

// openFolder opens the folder of the caller's lists. Root may be using another
// user's state directory, and must not take that user's word for what to remove.
func openFolder(stateDir string) (*os.File, error) {
	folder, err := os.OpenFile(folderPath(stateDir), os.O_RDONLY|unix.O_DIRECTORY|unix.O_NOFOLLOW, 0)
	if err != nil {
		return nil, err
	}
	if s, err := stat(int(folder.Fd()), ""); err != nil || int(s.Uid) != os.Geteuid() || s.Mode&0o022 != 0 {
		folder.Close()
		return nil, fmt.Errorf("%q is not this user's alone", folder.Name())
	}
	return folder, nil
}

// take opens a list and locks it. It fails if another process holds the list or has removed it.
func take(folder *os.File, name string, flags int) (*os.File, error) {
	fd, err := unix.Openat(int(folder.Fd()), name, flags|unix.O_RDWR|unix.O_APPEND|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0o600)
	if err != nil {
		return nil, err
	}
	var s unix.Statx_t
	if err = unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB); err == nil {
		s, err = stat(fd, "")
	}
	if err == nil && (s.Nlink == 0 || s.Mode&unix.S_IFMT != unix.S_IFREG) {
		err = unix.EWOULDBLOCK
	}
	if err != nil {
		unix.Close(fd)
		return nil, err
	}
	return os.NewFile(uintptr(fd), name), nil
}

// Begin starts a list. With an error the list still works, but no later labsh will find it.
func Begin(stateDir string) (*List, error) {
	if os.Mkdir(folderPath(stateDir), 0o700) == nil {
		_ = os.Chmod(folderPath(stateDir), 0o700) // whatever the umask; openFolder says what is wrong
	}
	folder, err := openFolder(stateDir)
	if err != nil {
		return new(List), err
	}
	for range 3 { // a labsh that is starting may take a new list for an abandoned one
		var file *os.File
		if file, err = take(folder, rand.Text(), unix.O_CREAT|unix.O_EXCL); err == nil {
			return &List{folder: folder, file: file}, file.Chmod(0o600)
		}
	}
	folder.Close()
	return new(List), err
}

// MakeDirectory makes a new directory in $TMPDIR, lists it, and returns its real path.
func (l *List) MakeDirectory() (string, error) {
	parent, err := filepath.Abs(os.TempDir())
	if err != nil {
		return "", err
	}
	dir, err := os.MkdirTemp(links.Follow(parent).Target, "labsh-")
	if err != nil {
		return "", err
	}
	s, err := stat(unix.AT_FDCWD, dir)
	if err != nil {
		return "", errors.Join(err, os.Remove(dir))
	}
	l.add(entry{identityOf(&s), dir})
	return dir, nil
}

// Add lists the file that fd is open on, which has that real path.
func (l *List) Add(path string, fd int) {
	if s, err := stat(fd, ""); err == nil {
		l.add(entry{identityOf(&s), path})
	}
}

func (l *List) add(e entry) {
	text := e.line()
	// Most files in /dev/shm are removed as soon as they are made, and the list must not grow with those.
	if len(l.entries) > 2*l.pruned+1000 {
		l.entries = slices.DeleteFunc(l.entries, func(old entry) bool {
			s, err := stat(unix.AT_FDCWD, old.path)
			return err != nil || identityOf(&s) != old.identity
		})
		l.pruned = len(l.entries)
		var kept strings.Builder
		for _, old := range l.entries {
			kept.WriteString(old.line())
		}
		if l.file != nil && l.file.Truncate(0) == nil {
			text = kept.String() + text
		}
	}
	l.entries = append(l.entries, e)
	if l.file != nil {
		_, _ = l.file.WriteString(text) // on a full disk, Remove still has the entry
	}
}

// Remove removes the files that are listed, and then the list.
func (l *List) Remove() error {
	err := removeAll(l.entries)
	if l.file != nil {
		discard(l.folder, l.file)
		l.folder.Close()
	}
	*l = List{}
	return err
}

func discard(folder, list *os.File) {
	_ = unix.Unlinkat(int(folder.Fd()), list.Name(), 0) // else a later labsh finds that its files are gone
	list.Close()
}

// RemoveAbandoned removes the files of the caller's lists that no labsh holds.
// What cannot be removed is reported once, and not tried again.
func RemoveAbandoned(stateDir string) (failures []error) {
	folder, err := openFolder(stateDir)
	if err != nil {
		return nil // no session has had a list, and Begin reports any other cause
	}
	defer folder.Close()
	names, _ := folder.Readdirnames(0) // a later labsh finds any that this misses
	for _, name := range names {
		list, err := take(folder, name, 0)
		if err != nil {
			continue
		}
		text, err := io.ReadAll(list)
		if err = errors.Join(err, removeAll(parse(string(text)))); err != nil {
			failures = append(failures, fmt.Errorf("cannot remove what a killed labsh left: %w", err))
		}
		discard(folder, list)
	}
	return failures
}

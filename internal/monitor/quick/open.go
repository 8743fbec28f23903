// Package quick answers the opens that change no label, on several threads if need be.
//
// It takes an open only if it is for reading, and leads to a local file or directory that the caller may
// read as it is, through directories that it may pass as it is. It refuses nothing and raises nothing.
// Whenever it is not sure it does nothing at all, and the open goes to its handler in package calls.
//
// The system calls of an open run side by side with everything else. Between them the open takes
// turns (turns.go) to consult the monitor's tables, and the last turn makes sure that the earlier ones still hold.
package quick

import (
	"path"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// readerFlags are those that an open may have here. One of the numbers is O_LARGEFILE, which
// is a different bit on each architecture, and the other is O_NOFOLLOW.
const readerFlags = unix.O_CLOEXEC | unix.O_DIRECTORY | unix.O_NOCTTY | unix.O_NONBLOCK | 0o100000 | 0o400000

// An opening is one open on its way through the stages below.
type opening struct {
	*Crew
	call *kernel.Notification
	hand *hand // that is at work on it

	at, flags int
	given     string // the path, as the caller gave it

	caller     *object.Thread
	epoch      uint64       // of the labels, in its first turn
	generation uint64       // of the state directory, then
	rules      *check.Rules // the caller's, then
	label      label.Label  // likewise
	unseen     bool         // the caller's look-ups need no check, so the kernel may follow links for it
	spelt      string       // where the path leads if it has no symbolic link

	linked  bool              // it has one
	dir     state.File        // the directory that has been reached
	parent  *object.Directory // the same, once it is known
	last    string            // the name that has been looked up there
	file    state.File
	info    state.Info
	private []int // descriptors to close at the end
}

// answer reports whether it has answered the call n.
func (cr *Crew) answer(n *kernel.Notification, h *hand) bool {
	at, addr, flags, isOpen := decode(n)
	if !isOpen || flags&^readerFlags != 0 {
		return false
	}
	// If the thread has died and its ID is another's, nobody hears the answer.
	given, err := kernel.Memory(n.TID).String(addr)
	if err != nil || given == "" {
		return false
	}
	var room [6]int
	o := opening{Crew: cr, call: n, hand: h, at: at, flags: flags, given: given, private: room[:0]}
	defer o.closeAll()
	if !o.inTurn(o.begin) {
		return false
	}
	switch err := o.lookUp(); {
	case err == unix.ENOENT:
		return (!o.linked || o.examineDirectory() == nil) && o.answerMissing()
	case err != nil:
		return false
	}
	return o.examineDirectory() == nil && o.inTurn(o.admit) && o.reopen() && o.give()
}

func (o *opening) keep(fd int, err error) (int, error) {
	if err == nil {
		o.private = append(o.private, fd)
	}
	return fd, err
}

func (o *opening) closeAll() {
	kernel.CloseAll(o.private)
	o.private = nil
}

// mostLinks bounds the symbolic links that are followed at the end of a path.
const mostLinks = 4

// errUnsure leaves the open to its handler.
const errUnsure = unix.EAGAIN

// lookUp finds the file without opening it, since it may be a device or a FIFO. It finds the
// directory first, so that the file is judged by the one that it is really in, whatever is being moved.
func (o *opening) lookUp() error {
	name := o.given
	for range mostLinks {
		above, last := path.Split(strings.TrimRight(name, "/"))
		if last == "" || last == "." || last == ".." {
			return errUnsure
		}
		if err := o.enter(above); err != nil {
			return err
		}
		fd, err := o.find(last, unix.O_NOFOLLOW, 0)
		if o.last, o.file.FD = last, fd; err == nil {
			err = o.rooms.Hold.Examine(&o.file)
		}
		wantsDirectory := o.flags&unix.O_DIRECTORY != 0 || strings.HasSuffix(name, "/")
		switch kind := o.file.Type(); {
		case err != nil:
			return err
		case kind == unix.S_IFDIR || kind == unix.S_IFREG && !wantsDirectory:
			return nil
		case kind != unix.S_IFLNK || !o.unseen || wantsDirectory || o.flags&unix.O_NOFOLLOW != 0:
			return errUnsure
		}
		if name, err = o.readLink(); err != nil {
			return errUnsure
		}
	}
	return errUnsure
}

// enter goes to the directory that the file is to be in. Its error is ENOENT only if there is no symbolic
// link on the way: one could lead into /proc/self, which is another directory for the monitor than for the caller.
func (o *opening) enter(dir string) error {
	if dir == "" {
		return nil
	}
	fd, err := o.find(dir, unix.O_DIRECTORY, unix.RESOLVE_NO_SYMLINKS)
	if err == unix.ELOOP && o.unseen {
		o.linked = true
		fd, err = o.find(dir, unix.O_DIRECTORY, unix.RESOLVE_NO_MAGICLINKS)
	}
	if err != nil && o.linked {
		return errUnsure
	}
	o.dir, o.parent = state.File{FD: fd}, nil
	return err
}

// readLink returns the text of the link that has been found. It follows none
// where the kernel might refuse to, nor one of the kernel's own, such as those in /proc.
func (o *opening) readLink() (string, error) {
	o.linked = true
	if o.examineDirectory() != nil || !o.inTurn(o.findParent) || o.parent.Stat.Mode&unix.S_ISVTX != 0 {
		return "", errUnsure
	}
	return kernel.Readlink(o.file.FD, "")
}

// examineDirectory learns which directory has been entered, unless that is known.
func (o *opening) examineDirectory() error {
	if o.parent != nil {
		return nil
	}
	return o.rooms.Hold.Examine(&o.dir)
}

// find looks a name up in o.dir. It never waits for a remote file system.
func (o *opening) find(name string, flags, resolve uint64) (int, error) {
	const cached = 0x20 // RESOLVE_CACHED
	how := unix.OpenHow{Flags: flags | unix.O_PATH | unix.O_CLOEXEC, Resolve: resolve | cached}
	fd, err := o.keep(unix.Openat2(o.dir.FD, name, &how))
	if err == unix.EAGAIN && o.inTurn(o.rooms.Hold.AllLocal) {
		how.Resolve = resolve
		return o.keep(unix.Openat2(o.dir.FD, name, &how))
	}
	return fd, err
}

// reopen opens the very file that was found, and reads its label.
func (o *opening) reopen() bool {
	fd, err := o.keep(unix.Openat(o.rooms.Hold.OwnFDs, strconv.Itoa(o.file.FD), o.flags&^unix.O_NOFOLLOW|unix.O_CLOEXEC|unix.O_NOCTTY, 0))
	if err != nil {
		return false
	}
	o.file.FD, o.file.Readable = fd, true
	o.info = o.rooms.Dir.Describe(&o.file)
	return true
}

// climbs reports whether a path may pass through a directory that is not above its end.
func climbs(given string) bool { return strings.Contains(given, "..") }

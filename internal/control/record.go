// Package control lets a user's commands, outside any session, find and reach the running sessions.
//
// Each session has two files in the directory control of the state directory, where no process
// of any session can go. One is its Record, on which labsh holds a lock for as long as it lives.
// The other is a socket, which takes one Request on each connection. ixlab-state(5) has the formats.
package control

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/state"
)

// Version is that of records and messages.
const Version = 1

const (
	directoryName = "control"
	recordSuffix  = ".json"
	socketSuffix  = ".socket"
	unreadySuffix = ".new"
)

// A Record describes a running session.
type Record struct {
	Version   int       `json:"version"`
	ID        string    `json:"id"`             // as in the audit log
	Name      string    `json:"name,omitempty"` // given by --session
	PID       int       `json:"pid"`            // of the labsh that is its monitor
	Owner     int       `json:"owner"`          // the user who ran that labsh
	Began     time.Time `json:"began"`
	Directory Text      `json:"directory"`
	Profile   Text      `json:"profile,omitempty"`
	Program   Text      `json:"program,omitempty"` // without its arguments, which may be private
	Terms     string    `json:"terms,omitempty"`   // of a named one: a digest of the flags that it began with
}

// Title is what a person calls the session.
func (r Record) Title() string { return cmp.Or(r.Name, r.ID) }

// Stopped reports whether the session's labsh is stopped, as by Ctrl-Z, and so answers nothing.
func (r Record) Stopped() bool {
	text, _ := os.ReadFile(kernel.ProcPath(r.PID, "status")) // one that has gone is not stopped
	return strings.Contains(string(text), "\nState:\tT")
}

// A Roster is the directory of the running sessions.
type Roster struct {
	self *os.File
}

// Open returns the roster of a state directory.
func Open(dir *state.Dir) (*Roster, error) {
	self, err := dir.Subdirectory(directoryName)
	if err != nil {
		return nil, fmt.Errorf("cannot open %s in the state directory: %w", directoryName, err)
	}
	return &Roster{self}, nil
}

// Close releases the roster.
func (ro *Roster) Close() { ro.self.Close() }

// path is short enough for a socket's address, and holds in a private home too.
func (ro *Roster) path(name string) string { return kernel.FDPath(int(ro.self.Fd())) + "/" + name }

// List returns the running sessions, the oldest first. It clears away the
// files of those that were killed, and returns their records as dead.
func (ro *Roster) List() (live, dead []Record, err error) { return ro.list(true) }

func (ro *Roster) list(clearsNamed bool) (live, dead []Record, err error) {
	entries, err := os.ReadDir(ro.path("."))
	for _, entry := range entries {
		id, is := strings.CutSuffix(entry.Name(), recordSuffix)
		if !is {
			continue
		}
		switch r, alive, fault := ro.read(id); {
		case errors.Is(fault, fs.ErrNotExist), errors.Is(fault, fs.ErrPermission): // it has just ended, or is root's
		case !alive && r.Name != "" && !clearsNamed:
		case !alive:
			if ro.remove(id); fault == nil {
				dead = append(dead, r)
			}
		case fault != nil:
			err = errors.Join(err, fmt.Errorf("session %s: %w", id, fault))
		default:
			live = append(live, r)
		}
	}
	slices.SortFunc(live, func(a, b Record) int { return a.Began.Compare(b.Began) })
	return live, dead, err
}

// read says alive if it cannot tell.
func (ro *Roster) read(id string) (r Record, alive bool, err error) {
	file, err := os.Open(ro.path(id + recordSuffix))
	if err != nil {
		return r, true, err
	}
	defer file.Close()
	alive = unix.Flock(int(file.Fd()), unix.LOCK_SH|unix.LOCK_NB) != nil
	if _, err := os.Lstat(file.Name()); err != nil { // a session that ends removes its record before it lets go
		return r, true, err
	}
	r, err = parseRecord(file)
	return r, alive, err
}

func parseRecord(from io.Reader) (r Record, err error) {
	if err := json.NewDecoder(from).Decode(&r); err != nil {
		return r, fmt.Errorf("its record cannot be read: %w", err)
	}
	if r.Version != Version {
		return r, errOtherVersion
	}
	return r, nil
}

var errOtherVersion = errors.New("it runs another version of ixlab")

func (ro *Roster) remove(id string) {
	for _, suffix := range [...]string{socketSuffix, unreadySuffix, recordSuffix} {
		_ = os.Remove(ro.path(id + suffix)) // the next List tries again
	}
}

// LockName keeps others from beginning a session of that name, until unlock.
func (ro *Roster) LockName(name string) (unlock func(), err error) {
	file, err := os.OpenFile(ro.path("names.lock"), os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	lock := unix.Flock_t{Type: unix.F_WRLCK, Start: int64(crc32.ChecksumIEEE([]byte(name))), Len: 1}
	for err = unix.EINTR; errors.Is(err, unix.EINTR); {
		err = unix.FcntlFlock(file.Fd(), unix.F_OFD_SETLKW, &lock)
	}
	if err != nil {
		file.Close()
		return nil, fmt.Errorf("cannot lock the session's name: %w", err)
	}
	return func() { file.Close() }, nil
}

// publish returns the file of a new record, which counts as live until it is closed.
func (ro *Roster) publish(r Record) (*os.File, error) {
	unready := ro.path(r.ID + unreadySuffix)
	file, err := os.OpenFile(unready, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return nil, err
	}
	err = cmp.Or(file.Chmod(0o600), unix.Flock(int(file.Fd()), unix.LOCK_EX), json.NewEncoder(file).Encode(r))
	if err == nil {
		err = os.Rename(unready, ro.path(r.ID+recordSuffix))
	}
	if err != nil {
		file.Close()
		return nil, err
	}
	return file, nil
}

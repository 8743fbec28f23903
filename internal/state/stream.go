package state

// A pipe or socket can hold no attribute, so the label of what sessions have written to one is kept
// here, under a name that both ends can work out. The record outlasts its writer, as the data does.
// It is the symbolic link labels/boot-ID-streams/NAME, whose text is an Entry.

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/pkg/label"
)

// A Stream names one direction of a pipe or connection until the machine restarts. Where that
// is an inode, the name is the one that /proc/PID/fd shows, such as "pipe:[4026]".
type Stream string

const (
	streamDevice = math.MaxUint64 // no file is on it
	// streamLife is how long a record is kept at least.
	streamLife    = 24 * time.Hour
	sweepInterval = time.Hour
	sweptName     = "swept" // its time is that of the last sweep
)

// ID stands for s in a Recall.
func (s Stream) ID() ID { return ID{Dev: streamDevice, Ino: digest([]byte(s))} }

// IsStream reports whether id is a Stream's.
func (id ID) IsStream() bool { return id.Dev == streamDevice }

// Identity names s in audit records.
func (s Stream) Identity() string {
	boot, _ := bootID() // without it the name is still unique within this boot
	return fmt.Sprintf("%s-%.12s", s, boot)
}

func streamVolume() (string, error) {
	boot, err := bootID()
	return tableName + "/boot-" + boot + "-streams", err
}

// StreamLabel returns the label of all that sessions have written to s, or NO with an error.
// A session that raises it afterwards sends a Recall before it writes.
func (d *Dir) StreamLabel(s Stream) (label.Label, error) {
	d.seeID(s.ID())
	volume, err := streamVolume()
	if err != nil {
		return label.No, unreadable(err)
	}
	var text [maxEntry + 1]byte
	n, err := unix.Readlinkat(d.fd, volume+"/"+string(s), text[:])
	if errors.Is(err, unix.ENOENT) {
		return label.Bottom, nil
	} else if err != nil {
		return label.No, unreadable(err)
	}
	e, err := Decode(text[:n])
	if err != nil {
		return label.No, err
	}
	return e.Label, nil
}

// RaiseStream joins l with the label of s, and then tells the other sessions. The process must hold the lock.
func (d *Dir) RaiseStream(s Stream, l label.Label) error {
	old, err := d.StreamLabel(s)
	if err == nil && !l.Leq(old) {
		err = d.recordStream(s, old.Join(l))
	}
	if err != nil {
		return fmt.Errorf("the state directory's label table: %w", errno(err))
	}
	return d.announce(Request{Kind: Recall, File: s.ID(), Label: l}, []ID{s.ID()})
}

func (d *Dir) recordStream(s Stream, l label.Label) error {
	volume, err := streamVolume()
	if err != nil {
		return err
	}
	text, next := string(fixed(l, label.Loose).Encode()), volume+"/next"
	_ = unix.Unlinkat(d.fd, next, 0) // a crash may have left it
	if err = unix.Symlinkat(text, d.fd, next); errors.Is(err, unix.ENOENT) {
		if err = d.makeVolume(volume); err == nil {
			err = unix.Symlinkat(text, d.fd, next)
		}
	}
	if err == nil {
		err = unix.Renameat(d.fd, next, d.fd, volume+"/"+string(s))
	}
	if err == nil && d.sweepIsDue(volume) {
		d.sweeping.Go(func() { d.sweepStreams(volume) })
	}
	return err
}

// sweepIsDue reports whether the caller is to sweep, which nobody else then does for a while.
func (d *Dir) sweepIsDue(volume string) bool {
	mark := volume + "/" + sweptName
	if info, err := os.Lstat(d.join(mark)); err == nil && time.Since(info.ModTime()) < sweepInterval {
		return false
	}
	_ = unix.Unlinkat(d.fd, mark, 0) // there is none at first
	return unix.Symlinkat(".", d.fd, mark) == nil
}

// sweepStreams deletes the old records of streams that no process is seen to hold. Nothing tells when
// a stream has gone, but a running session that holds one has read its record long since.
// A paused session has not. A record left behind only takes room, so this may fail in silence.
func (d *Dir) sweepStreams(volume string) {
	if ids, err := d.sessions(); err != nil || slices.ContainsFunc(ids, d.paused) {
		return
	}
	isOld := func(name string) bool {
		info, err := os.Lstat(d.join(volume + "/" + name))
		return err == nil && time.Since(info.ModTime()) > streamLife
	}
	names, _ := d.list(volume, -1)
	if names = slices.DeleteFunc(names, func(name string) bool { return !isOld(name) }); len(names) == 0 {
		return
	}
	descriptors, _ := filepath.Glob("/proc/[0-9]*/fd/*")
	held := map[string]bool{}
	for _, fd := range descriptors {
		name, _ := os.Readlink(fd)
		held[name] = true
	}
	for _, name := range names {
		if !held[name] && isOld(name) { // it may have been raised meanwhile
			_ = unix.Unlinkat(d.fd, volume+"/"+name, 0)
		}
	}
}

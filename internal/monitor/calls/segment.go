package calls

// System V shared memory. A segment that the session makes has a label. The
// whole machine can see a segment's key and size, and attach it, so one that
// rises is hidden: it is marked for removal, which takes away its key and
// keeps other sessions out, and the monitor holds on to it instead.

import (
	"errors"
	"maps"
	"math/bits"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/pkg/label"
)

type segment struct {
	*object.Object
	id     int
	key    int // as it was made
	size   uint64
	mode   uint32
	maker  int32
	hidden bool
	held   []byte // the monitor's attachment
}

const markedForRemoval = 0o1000 // SHM_DEST

func describeSegment(id int) (d unix.SysvShmDesc, err error) {
	_, err = unix.SysvShmCtl(id, unix.IPC_STAT, &d)
	return d, err
}

func (s *segment) exists() bool {
	d, err := describeSegment(s.id)
	return err == nil && d.Cpid == s.maker || err == unix.EACCES
}

// ownSegment returns the session's segment with that ID, or nil.
func (sv *Server) ownSegment(id int) *segment {
	if s := sv.segments[id]; s != nil && s.exists() {
		return s
	}
	return nil
}

func (c *call) addSegment(id, maker int) *segment {
	if len(c.segments)%256 == 255 {
		maps.DeleteFunc(c.segments, func(_ int, s *segment) bool { return !s.exists() })
	}
	s := &segment{
		Object: c.world.Loose("memory", "a System V segment"),
		id:     id, key: c.int(0), size: c.args[1], mode: uint32(c.args[2]) & 0o777, maker: int32(maker),
	}
	sv := c.Server
	s.BeforeRise = func() error { return sv.hide(s) }
	c.segments[id] = s
	return s
}

// hide runs with the lock held, so no other session is about to attach s.
func (sv *Server) hide(s *segment) error {
	if s.hidden {
		return nil
	}
	attached, spaces := uint64(0), map[*object.Space]bool{}
	for _, p := range sv.world.Processes {
		_, spaces[p.Space] = p.Space.Mappings[s.Key()]
	}
	for space, mapped := range spaces {
		if !mapped {
			continue
		}
		regions, _ := sv.family.Regions(space)
		for _, r := range regions {
			if r.Inode == uint64(s.id) && strings.HasPrefix(r.Path, "/SYSV") {
				attached++
			}
		}
	}
	d, err := describeSegment(s.id)
	if err == nil && d.Nattch > attached {
		err = errors.New("a process outside the session has it attached")
	}
	if err == nil && d.Perm.Mode&markedForRemoval == 0 {
		if s.held, err = unix.SysvShmAttach(s.id, 0, unix.SHM_RDONLY); err == nil {
			_, err = unix.SysvShmCtl(s.id, unix.IPC_RMID, nil)
		}
	}
	s.hidden = err == nil
	return err
}

func sysShmget(c *call) answer {
	key, size, flags := c.int(0), c.args[1], c.int(2)
	const exclusive = unix.IPC_CREAT | unix.IPC_EXCL
	for _, s := range c.segments {
		if key == unix.IPC_PRIVATE || s.key != key || s.held == nil {
			continue
		}
		switch err := c.Retrieve(s.Object); {
		case err != nil:
			return done(err)
		case flags&exclusive == exclusive:
			return done(unix.EEXIST)
		case size > s.size:
			return done(unix.EINVAL)
		}
		return result(s.id, nil)
	}
	var missing error
	if key != unix.IPC_PRIVATE {
		_, missing = unix.SysvShmGet(key, 0, 0)
	}
	var id int
	switch makes := key == unix.IPC_PRIVATE || missing == unix.ENOENT && flags&unix.IPC_CREAT != 0; {
	case !makes && missing == nil && flags&exclusive == exclusive:
		return done(unix.EEXIST)
	case !makes:
		err := c.asCaller(func() (err error) { id, err = unix.SysvShmGet(key, int(size), flags&^exclusive); return err })
		return result(id, err)
	case c.P.Label == label.Bottom:
		if id, err := c.run(); err == nil {
			c.addSegment(id, c.P.PID)
		}
		return answered
	case size == 0 || size > 1<<62:
		return done(unix.EINVAL)
	}
	err := c.labels.Secure()
	if err == nil {
		rounded := max(1<<bits.Len64(size-1), unix.Getpagesize())
		err = c.asCaller(func() (err error) { id, err = unix.SysvShmGet(unix.IPC_PRIVATE, rounded, 0o600); return err })
	}
	if err != nil {
		return done(err)
	}
	if err := c.RaiseObject(c.addSegment(id, unix.Getpid()).Object, c.P.Label); err != nil {
		_, _ = unix.SysvShmCtl(id, unix.IPC_RMID, nil) // it has just been made
		return done(err)
	}
	return result(id, nil)
}

// sysShmat keeps the caller at bottom for as long as it has a segment from
// outside attached for writing, since that has no label to raise.
func sysShmat(c *call) answer {
	err := c.hold.Lock()
	mp := object.Mapping{Object: c.world.IPC}
	if s := c.ownSegment(c.int(0)); err == nil && s != nil {
		mp.Object, err = s.Object, c.Retrieve(s.Object)
	} else if d, _ := describeSegment(c.int(0)); err == nil && d.Perm.Mode&markedForRemoval != 0 {
		err = c.Forbid(rule.RemovedSegment, nil)
	}
	if err == nil && c.int(2)&unix.SHM_RDONLY == 0 {
		mp.Access, err = object.MapsWrite, c.Tell(mp.Object, "write to")
	}
	if err != nil {
		return done(err)
	}
	space := c.P.Space
	c.world.RecallTrapped(c.T, func(t *object.Thread) bool { return t.Process.Space == space && t.Flight.Forks })
	c.addMapping(mp, true)
	_, _ = c.run() // the caller has the error
	return answered
}

func sysShmctl(c *call) answer {
	const info, stat, usage, statAny = 3, 13, 14, 15 // IPC_INFO, SHM_STAT, SHM_INFO, SHM_STAT_ANY
	s, command := c.ownSegment(c.int(0)), c.int(1)
	switch {
	case command == unix.IPC_STAT && s != nil && s.held != nil:
		d, err := describeSegment(s.id)
		if err == nil {
			err = c.Retrieve(s.Object)
		}
		if err != nil {
			return done(err)
		}
		d.Perm.Key, d.Perm.Mode, d.Segsz, d.Nattch = int32(s.key), s.mode, s.size, d.Nattch-1
		return done(c.store(c.args[2], kernel.Bytes(&d)))
	case command == unix.IPC_STAT || command == info || command == stat || command == usage || command == statAny:
		return proceed
	case command != unix.IPC_RMID || s == nil:
		return sysPublicIPC(c)
	}
	if err := c.Tell(s.Object, "remove"); err != nil || s.held == nil {
		return unless(err)
	}
	err := unix.SysvShmDetach(s.held)
	s.held = nil
	return done(err)
}

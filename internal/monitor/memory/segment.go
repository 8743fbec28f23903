package memory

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

	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/pkg/label"
)

// A Request is the arguments of shmget.
type Request struct {
	Key   int
	Size  uint64
	Flags int
}

type segment struct {
	*object.Object
	asked      Request // what made it
	id         int
	maker      int32 // the process that the kernel says made it
	state      segmentState
	attachment []byte // the monitor's own, which keeps a segment that is marked for removal
}

type segmentState uint8

const (
	public  segmentState = iota // it has not risen, and the kernel answers for it
	hidden                      // it has risen, and the monitor answers for its key
	removed                     // it has risen and the session has removed it, in either order
)

const markedForRemoval = 0o1000 // SHM_DEST

func describe(id int) (d unix.SysvShmDesc, err error) {
	_, err = unix.SysvShmCtl(id, unix.IPC_STAT, &d)
	return d, err
}

func (s *segment) exists() bool {
	d, err := describe(s.id)
	return err == nil && d.Cpid == s.maker || err == unix.EACCES
}

// own returns the session's segment with that ID, or nil.
func (k *Keeper) own(id int) *segment {
	if s := k.segments[id]; s != nil && s.exists() {
		return s
	}
	return nil
}

// add records a segment that the process maker has just made.
func (k *Keeper) add(r Request, id, maker int) *segment {
	if len(k.segments)%256 == 255 {
		maps.DeleteFunc(k.segments, func(_ int, s *segment) bool { return !s.exists() })
	}
	s := &segment{Object: k.world.Loose(object.KindMemory, "a System V segment"), asked: r, id: id, maker: int32(maker)}
	s.BeforeRise = func() error { return k.hide(s) }
	k.segments[id] = s
	return s
}

// hide runs with the lock held, so no other session is about to attach s.
func (k *Keeper) hide(s *segment) error {
	if s.state != public {
		return nil
	}
	attached := k.attachments(s)
	d, err := describe(s.id)
	switch {
	case err != nil:
		return err
	case d.Nattch > attached:
		return errors.New("a process outside the session has it attached")
	case d.Perm.Mode&markedForRemoval != 0:
		s.state = removed
		return nil
	}
	attachment, err := unix.SysvShmAttach(s.id, 0, unix.SHM_RDONLY)
	if err != nil {
		return err
	}
	if _, err := unix.SysvShmCtl(s.id, unix.IPC_RMID, nil); err != nil {
		_ = unix.SysvShmDetach(attachment) // it has just been attached
		return err
	}
	s.state, s.attachment = hidden, attachment
	return nil
}

// attachments counts those of s that the session's processes have.
func (k *Keeper) attachments(s *segment) (n uint64) {
	spaces := map[*object.Space]bool{}
	for _, p := range k.world.Processes {
		if _, mapped := p.Space.Mappings[s.Key()]; mapped {
			spaces[p.Space] = true
		}
	}
	for space := range spaces {
		regions, _ := k.family.Regions(space)
		for _, r := range regions {
			if r.Inode == uint64(s.id) && strings.HasPrefix(r.Path, "/SYSV") {
				n++
			}
		}
	}
	return n
}

// Get is shmget. run has the kernel make the call, and so answers it.
func (k *Keeper) Get(a *flow.Act, r Request, run func() (int, error)) (int, error) {
	const exclusive = unix.IPC_CREAT | unix.IPC_EXCL
	if r.Key == unix.IPC_PRIVATE {
		return k.create(a, r, run)
	}
	for _, s := range k.segments {
		if s.asked.Key != r.Key || s.state != hidden {
			continue
		}
		switch err := a.Retrieve(s.Object); {
		case err != nil:
			return 0, err
		case r.Flags&exclusive == exclusive:
			return 0, unix.EEXIST
		case r.Size > s.asked.Size:
			return 0, unix.EINVAL
		}
		return s.id, nil
	}
	switch _, err := unix.SysvShmGet(r.Key, 0, 0); {
	case err == unix.ENOENT && r.Flags&unix.IPC_CREAT != 0:
		return k.create(a, r, run)
	case err == nil && r.Flags&exclusive == exclusive:
		return 0, unix.EEXIST
	}
	return k.shmget(a, r.Key, int(r.Size), r.Flags&^exclusive)
}

// shmget makes that call with the caller's rights.
func (k *Keeper) shmget(a *flow.Act, key, size, flags int) (id int, err error) {
	err = k.tracer.As(a.T.Creds, func() (err error) {
		id, err = unix.SysvShmGet(key, size, flags)
		return err
	})
	return id, err
}

// create makes a segment. For a caller above bottom it shows the machine no key, a rounded size and a fixed mode.
func (k *Keeper) create(a *flow.Act, r Request, run func() (int, error)) (int, error) {
	switch {
	case a.P.Label == label.Bottom:
		id, err := run()
		if err == nil {
			k.add(r, id, a.P.PID)
		}
		return id, err
	case r.Size == 0 || r.Size > 1<<62:
		return 0, unix.EINVAL
	}
	if err := k.labels.Secure(); err != nil {
		return 0, err
	}
	id, err := k.shmget(a, unix.IPC_PRIVATE, max(1<<bits.Len64(r.Size-1), unix.Getpagesize()), 0o600)
	if err != nil {
		return 0, err
	}
	if err := a.RaiseObject(k.add(r, id, unix.Getpid()).Object, a.P.Label); err != nil {
		_, _ = unix.SysvShmCtl(id, unix.IPC_RMID, nil) // it has just been made
		return 0, err
	}
	return id, nil
}

// Attach checks and records a shmat, which must be made before the lock is given up. A segment from outside
// has no label to raise, so the caller is kept at bottom for as long as it has one attached for writing.
func (k *Keeper) Attach(a *flow.Act, id int, writes bool) error {
	err := k.hold.Lock()
	if err != nil {
		return err
	}
	mp := object.Mapping{Object: k.world.IPC}
	if s := k.own(id); s != nil {
		mp.Object, err = s.Object, a.Retrieve(s.Object)
	} else if d, _ := describe(id); d.Perm.Mode&markedForRemoval != 0 {
		err = a.Forbid(rule.RemovedSegment, nil)
	}
	if err == nil && writes {
		mp.Access, err = object.MapsWrite, a.Address(mp.Object, "write to")
	}
	if err == nil {
		err = a.Witness.Mapping(a.P, mp)
	}
	if err != nil {
		return err
	}
	k.recallForks(a.T)
	k.Record(a.T, mp, true)
	return nil
}

// Stat describes a hidden segment as it would be were it not hidden. For any other it returns nil.
func (k *Keeper) Stat(a *flow.Act, id int) (*unix.SysvShmDesc, error) {
	s := k.own(id)
	if s == nil || s.state != hidden {
		return nil, nil
	}
	d, err := describe(id)
	if err == nil {
		err = a.Retrieve(s.Object)
	}
	if err != nil {
		return nil, err
	}
	d.Perm.Key, d.Perm.Mode, d.Segsz, d.Nattch = int32(s.asked.Key), uint32(s.asked.Flags)&0o777, s.asked.Size, d.Nattch-1
	return &d, nil
}

// Remove is IPC_RMID. If it has not done the work itself, the kernel is to.
func (k *Keeper) Remove(a *flow.Act, id int) (done bool, err error) {
	s := k.own(id)
	if s == nil {
		return false, a.ChangeIPC()
	}
	if err := a.Address(s.Object, "remove"); err != nil || s.state != hidden {
		return false, err
	}
	err = unix.SysvShmDetach(s.attachment)
	s.state, s.attachment = removed, nil
	return true, err
}

package tracee

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/hold"
)

type threadFD struct {
	t  *Task
	fd int
}

func (h *threadFD) drop() {
	if h.t != nil {
		unix.Close(h.fd)
	}
	h.t = nil
}

func (tr *Tracer) pidfd(t *Task) (int, error) {
	for _, h := range tr.pidfds {
		if h.t == t {
			return h.fd, nil
		}
	}
	fd, err := unix.PidfdOpen(t.ID(), kernel.PidfdThread)
	if err == unix.EINVAL { // before Linux 6.9
		fd, err = unix.PidfdOpen(t.leader, 0)
	}
	if err != nil {
		return -1, err
	}
	slot := &tr.pidfds[tr.nextPidfd]
	tr.nextPidfd = (tr.nextPidfd + 1) % len(tr.pidfds)
	slot.drop()
	*slot = threadFD{t, fd}
	return fd, nil
}

// Borrow returns a copy of one of t's descriptors.
func (tr *Tracer) Borrow(t *Task, fd int) (int, error) {
	if t == nil {
		return -1, unix.ESRCH
	}
	own, err := tr.borrowThrough(t, fd)
	if err != nil && !t.Served && t.mayBeExiting() { // and have let go of the table
		for sibling := range t.group.tasks {
			if own, err := tr.borrowThrough(sibling, fd); err == nil {
				return own, nil
			}
		}
	}
	return own, err
}

// mayBeExiting is for a task whose siblings could do in its place.
func (t *Task) mayBeExiting() bool {
	if t.Dead || len(t.group.tasks) <= 1 {
		return t.Dead
	}
	s, err := kernel.ReadStat(t.ID())
	return err != nil || s.Exiting
}

// BorrowIf is Borrow for a descriptor that was of the file id. Its error is EBADF too
// if the number has gone to one of the kernel's own objects, which are made unseen.
func (tr *Tracer) BorrowIf(t *Task, fd int, id struct{ Dev, Ino uint64 }) (int, error) {
	own, err := tr.Borrow(t, fd)
	if err != nil {
		return -1, err
	}
	if s := &tr.examined; s.take(tr.hold, own) && s.Dev == id.Dev && s.Ino == id.Ino {
		tr.hold.Lend(&s.fd)
		return own, nil
	}
	tr.examined.fd = -1
	var fs unix.Statfs_t // an overlay or a server can give one file new numbers
	if unix.Fstatfs(own, &fs) == nil && (fs.Type == unix.ANON_INODE_FS_MAGIC || fs.Type == unix.PID_FS_MAGIC) {
		return -1, unix.EBADF
	}
	return own, nil
}

// An examination is what fstat said of a descriptor, in the event in hand.
type examination struct {
	unix.Stat_t
	fd int
}

func (s *examination) take(h *hold.Event, fd int) bool {
	s.fd = fd
	return h.Fstat(fd, &s.Stat_t) == nil
}

// Fstat is that call, which BorrowIf may just have made.
func (tr *Tracer) Fstat(fd int, s *unix.Stat_t) error {
	if fd == tr.examined.fd {
		*s = tr.examined.Stat_t
		return nil
	}
	return tr.hold.Fstat(fd, s)
}

func (tr *Tracer) borrowThrough(t *Task, fd int) (int, error) {
	return tr.hold.KeepBorrowed(tr.Copy(t, fd))
}

// Copy is Borrow for a thread that waits in a call, and for a caller that will close the copy itself.
func (tr *Tracer) Copy(t *Task, fd int) (int, error) {
	pidfd, err := tr.pidfd(t)
	if err != nil {
		return -1, err
	}
	return unix.PidfdGetfd(pidfd, fd, 0)
}

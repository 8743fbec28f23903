package tracee

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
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
	if err != nil && !t.Served { // it may be exiting, and have let go of the table
		for _, sibling := range tr.tasks {
			if sibling.leader != t.leader {
				continue
			}
			if own, err := tr.borrowThrough(sibling, fd); err == nil {
				return own, nil
			}
		}
	}
	return own, err
}

func (tr *Tracer) borrowThrough(t *Task, fd int) (int, error) {
	pidfd, err := tr.pidfd(t)
	if err != nil {
		return -1, err
	}
	return tr.hold.Keep(unix.PidfdGetfd(pidfd, fd, 0))
}

package monitor

import (
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

// borrower holds the descriptors that the monitor has open on others' behalf.
// It keeps an open file only for the event in hand: any longer would hold off
// end of file, keep locks alive, and cause ETXTBSY.
type borrower struct {
	scratch   []byte
	temporary []int
	lent      []*object // whose handle is one of those
	pidfds    [8]threadFD
	nextPidfd int
	cwd       threadFD // of the thread that last needed one
	cwdOf     *fsContext

	// Handles on the files that were opened or used last. Being O_PATH they do
	// no such harm, and they go when any descriptor of the file is closed.
	recent     [32]recentFile
	nextRecent int
}

type threadFD struct {
	t  *thread
	fd int
}

type recentFile struct {
	of *description
	fd int
}

// remember takes over fd, an O_PATH descriptor kept for the event in hand, as d's handle.
func (m *monitor) remember(d *description, fd int) {
	i := slices.Index(m.temporary, fd)
	if i < 0 {
		return
	}
	m.temporary = slices.Delete(m.temporary, i, i+1)
	for range m.recent { // a free slot if there is one
		if m.nextRecent = (m.nextRecent + 1) % len(m.recent); m.recent[m.nextRecent].of == nil {
			break
		}
	}
	if m.recent[m.nextRecent].of != nil {
		m.nextRecent = (m.nextRecent + 1) % len(m.recent)
		m.forget(m.recent[m.nextRecent].of)
	}
	d.recent = &m.recent[m.nextRecent]
	*d.recent = recentFile{d, fd}
}

func (m *monitor) forget(d *description) {
	if h := d.recent; h != nil {
		m.temporary = append(m.temporary, h.fd)
		h.of, d.recent = nil, nil
	}
}

// glimpse returns a descriptor for the caller's fd that is good for its inode
// and for tracing paths, if not for its contents.
func (c *call) glimpse(e *entry, fd int) (int, error) {
	if e.recent != nil {
		return e.recent.fd, nil
	}
	own, err := c.m.borrow(c.t, fd)
	if err == nil && e.fileType == unix.S_IFDIR { // it is likely to be asked for again
		if handle, err := c.m.keep(unix.Openat(own, ".", unix.O_PATH|unix.O_CLOEXEC, 0)); err == nil {
			c.m.remember(e.description, handle)
		}
	}
	return own, err
}

func (h *threadFD) drop() {
	if h.t != nil {
		unix.Close(h.fd)
	}
	h.t = nil
}

// keep has a new descriptor closed when the event is over.
func (m *monitor) keep(fd int, err error) (int, error) {
	if err != nil {
		return -1, err
	}
	m.temporary = append(m.temporary, fd)
	return fd, nil
}

// finish lets go of all that was held for the event in hand.
func (m *monitor) finish() {
	for _, fd := range m.temporary {
		unix.Close(fd)
	}
	for _, o := range m.lent {
		o.disk.FD = -1
	}
	clear(m.lent)
	m.temporary, m.lent = m.temporary[:0], m.lent[:0]
	if m.locked {
		m.locked = false
		m.dir.Unlock()
	}
}

// lock takes the state directory's lock until the event is over. It cannot
// wait, since the holder may be waiting for this monitor's reply.
func (m *monitor) lock() error {
	if m.locked {
		return nil
	}
	ok, err := m.dir.TryLock()
	if m.locked = ok; err == nil && !ok {
		return errBusy
	}
	return err
}

func (m *monitor) pidfd(t *thread) (int, error) {
	for _, h := range m.pidfds {
		if h.t == t {
			return h.fd, nil
		}
	}
	fd, err := unix.PidfdOpen(t.id(), kernel.PidfdThread)
	if err == unix.EINVAL { // before Linux 6.9
		fd, err = unix.PidfdOpen(t.process.pid, 0)
	}
	if err != nil {
		return -1, err
	}
	slot := &m.pidfds[m.nextPidfd]
	m.nextPidfd = (m.nextPidfd + 1) % len(m.pidfds)
	slot.drop()
	*slot = threadFD{t, fd}
	return fd, nil
}

// borrow returns a copy of one of t's descriptors.
func (m *monitor) borrow(t *thread, fd int) (int, error) {
	if t == nil {
		return -1, unix.ESRCH
	}
	own, err := m.borrowThrough(t, fd)
	if err != nil && (t != m.current.t || !m.current.open) { // it may be exiting, and have let go of the table
		for _, sibling := range t.process.threads {
			if own, err := m.borrowThrough(sibling, fd); err == nil {
				return own, nil
			}
		}
	}
	return own, err
}

func (m *monitor) borrowThrough(t *thread, fd int) (int, error) {
	pidfd, err := m.pidfd(t)
	if err != nil {
		return -1, err
	}
	return m.keep(unix.PidfdGetfd(pidfd, fd, 0))
}

// workingDirectory returns a descriptor of t's.
func (m *monitor) workingDirectory(t *thread) (int, error) {
	if m.cwd.t == nil || m.cwdOf != t.fs {
		fd, err := unix.Open(kernel.ProcPath(t.id(), "cwd"), unix.O_PATH|unix.O_CLOEXEC, 0)
		if err != nil {
			return -1, err
		}
		m.dropWorkingDirectory()
		m.cwd, m.cwdOf = threadFD{t, fd}, t.fs
	}
	return m.cwd.fd, nil
}

func (m *monitor) dropWorkingDirectory() {
	if m.cwd.t != nil {
		m.temporary = append(m.temporary, m.cwd.fd) // a walk may be using it
	}
	m.cwd.t, m.cwdOf = nil, nil
}

func (m *monitor) forgetThread(t *thread) {
	for i := range m.pidfds {
		if m.pidfds[i].t == t {
			m.pidfds[i].drop()
		}
	}
	if m.cwd.t == t {
		m.dropWorkingDirectory()
	}
}

package calls

// The kernel knows nothing of levels, so the three calls for which it traces
// the path are made with a descriptor instead.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
)

// handleFor opens a file for reading, since no O_PATH descriptor can be given to
// a caller. The monitor treats it as one that is.
func (c *call) handleFor(t *target) (int, *object.Description, error) {
	if kind := t.File.Type(); kind != unix.S_IFREG && kind != unix.S_IFDIR {
		return -1, nil, unix.EOPNOTSUPP
	}
	fd, err := c.walker().Reopen(t.File, unix.O_RDONLY)
	if err != nil {
		return -1, nil, err
	}
	d := c.fds.OpenedAt(fd, &t.Place, t.inode, unix.O_PATH)
	d.Feigned = true
	return fd, d, nil
}

// reissue has the caller start again with another call, whose first argument is
// a new descriptor for t. That call is trapped and judged like any other.
func (c *call) reissue(t *target, cloexec bool, number int, args [6]uint64) answer {
	fd, d, err := c.handleFor(t)
	if err != nil {
		return done(err)
	}
	if fd, err = c.trap().Lend(fd, d, cloexec); err != nil {
		return done(err)
	}
	args[0] = uint64(fd)
	c.trap().Reissue(number, args)
	return answered
}

// execInLevel runs a program that has been vetted, if only the caller's level leads to it.
func (c *call) execInLevel(name operand, at int, given string) (a answer, ok bool) {
	if !c.labels.Layers(c.P) || given == "" {
		return a, false
	}
	c.Deferred = new(object.Loading)
	defer func() { c.Deferred = nil }()
	t, err := c.targetAt(at, given, resolve.Follow)
	if err != nil || !t.ThroughLevel {
		return done(err), err != nil
	}
	interpreter, err := c.interpreter(&t) // which is given the descriptor to read
	if err != nil {
		return done(err), true
	}
	empty := c.args[name.path] + uint64(len(given))
	return c.reissue(&t, interpreter == "", unix.SYS_EXECVEAT, [6]uint64{1: empty, c.args[name.rest()], c.args[name.rest()+1], unix.AT_EMPTY_PATH}), true
}

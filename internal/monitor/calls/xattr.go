package calls

import (
	"bytes"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

const (
	longestAttributeName = 255
	largestAttribute     = 64 << 10
)

func (c *call) attributeName(next int) (string, error) {
	name, err := c.loadString(c.args[next])
	if err == unix.ENAMETOOLONG || err == nil && (name == "" || len(name) > longestAttributeName) {
		return "", unix.ERANGE
	}
	return name, err
}

// attributeResult gives the caller a value or list, or with no room only its size.
func (c *call) attributeResult(addr, room uint64, value []byte) answer {
	switch {
	case room == 0:
		return result(len(value), nil)
	case room < uint64(len(value)):
		return done(unix.ERANGE)
	}
	return c.storeResult(addr, value)
}

// fetch returns what get reads of t's attributes with the caller's rights, by the errand e if t is remote.
func (c *call) fetch(e hold.Errand, t *target, get func(path string, into []byte) (int, error)) (value []byte, err error) {
	read := func(f *state.File, into []byte) ([]byte, error) {
		n, err := get(kernel.FDPath(f.FD), into)
		return into[:max(n, 0)], err
	}
	if !c.hold.WouldSend(t.File) {
		err = c.asCaller(func() (err error) {
			value, err = read(t.File, c.hold.Buffer(largestAttribute))
			return err
		})
		return value, err
	}
	e.As = hold.AsCaller
	found := c.hold.Send(e, t.File, func(own *state.File) hold.Outcome {
		value, err := read(own, make([]byte, largestAttribute))
		return hold.Outcome{Text: string(value), Err: err}
	})
	return []byte(found.Text), found.Err
}

func (c *call) getAttribute(t *target, name string) ([]byte, error) {
	get := func(path string, into []byte) (int, error) { return unix.Getxattr(path, name, into) }
	return c.fetch(hold.Errand{Kind: hold.ReadAttribute, Name: name}, t, get)
}

func doGetxattr(c *call, t *target, next int) answer {
	name, err := c.attributeName(next)
	if err == nil && name != state.Attribute { // a directory's label is the public one's
		err = c.seenInLevel(t)
	}
	if err != nil {
		return done(err)
	}
	value, err := c.getAttribute(t, name)
	if hold.Again(err) {
		return done(err)
	}
	// Under --flows data only a value counts: ls asks every file for its ACL.
	if c.terms.DataOnly && (err != nil || name == state.Attribute) {
		if refusal := c.examine(t); refusal != nil {
			return done(refusal)
		}
	} else if refusal := c.readAttributes(t); refusal != nil {
		return done(refusal)
	}
	if err != nil {
		return done(err)
	}
	if name == state.Attribute && t.inode.Disk != nil && t.inode.Disk.Info.Poison != 0 {
		visible := t.inode.Disk.Info.Entry
		visible.Poison = 0
		value = visible.Encode()
	}
	return c.attributeResult(c.args[next+1], c.args[next+2], value)
}

func doListxattr(c *call, t *target, next int) answer {
	public := t.inode
	if err := c.seenInLevel(t); err != nil {
		return done(err)
	}
	list, err := c.fetch(hold.Errand{Kind: hold.ListAttributes}, t, unix.Listxattr)
	if err != nil {
		return done(err)
	}
	if t.inode != public && !public.Disk.Info.Stored {
		list = bytes.Replace(append([]byte{0}, list...), []byte("\x00"+state.Attribute+"\x00"), []byte{0}, 1)[1:]
	}
	if onlyLabel := len(list) == 0 || string(list) == state.Attribute+"\x00"; onlyLabel {
		err = c.examine(t)
	} else {
		err = c.readAttributes(t)
	}
	if err != nil {
		return done(err)
	}
	return c.attributeResult(c.args[next], c.args[next+1], list)
}

// readAttributes is R, at both depths.
func (c *call) readAttributes(t *target) error {
	if err := c.mayTouch(t, check.MayRead, "read the attributes of"); err != nil {
		return err
	}
	if err := c.AuditUse(audit.Inodes, t.inode); err != nil {
		return err
	}
	if t.entry != nil && t.entry.Under != nil {
		if err := c.Visit(t.entry.Under); err != nil {
			return err
		}
	}
	if err := c.Retrieve(t.inode); err != nil {
		return err
	}
	return c.Witness.Took(c.P, t.inode)
}

func doSetxattr(c *call, t *target, next int) answer {
	name, err := c.attributeName(next)
	if err != nil {
		return done(err)
	}
	if c.args[next+2] > largestAttribute {
		return done(unix.E2BIG)
	}
	value, flags := make([]byte, c.args[next+2]), c.int(next+3)
	if err := c.load(c.args[next+1], value); err != nil {
		return done(err)
	}
	if name == state.Attribute {
		given, err := state.Decode(value)
		if err != nil {
			return done(unix.EINVAL)
		}
		return done(c.copyLabel(t, given.Full))
	}
	return c.writeAttribute(t, name, func(fd int) error { return unix.Setxattr(kernel.FDPath(fd), name, value, flags) })
}

func doRemovexattr(c *call, t *target, next int) answer {
	name, err := c.attributeName(next)
	if err != nil {
		return done(err)
	}
	if name == state.Attribute {
		return done(c.copyLabel(t, label.Full{}))
	}
	seen := *t
	if err := c.seenInLevel(&seen); err != nil {
		return done(err)
	}
	if _, err := c.getAttribute(&seen, name); hold.Again(err) {
		return done(err)
	} else if err == unix.ENODATA { // nothing is written
		if refusal := c.examine(&seen); refusal != nil {
			return done(refusal)
		}
		if kind := t.File.Type(); kind != unix.S_IFREG && kind != unix.S_IFDIR && strings.HasPrefix(name, "user.") {
			return done(unix.EPERM)
		}
		return done(err)
	}
	return c.writeAttribute(t, name, func(fd int) error { return unix.Removexattr(kernel.FDPath(fd), name) })
}

// writeAttribute is W, at both depths. An access control list is only a mode.
func (c *call) writeAttribute(t *target, name string, do func(fd int) error) answer {
	if strings.HasPrefix(name, "system.posix_acl_") {
		return c.change(t, do)
	}
	if err := c.mayTouch(t, check.MaySetattr, "change"); err != nil {
		return done(err)
	}
	if err := c.ownTarget(t, true); err != nil {
		return done(err)
	}
	if err := c.AuditUse(audit.Inodes, t.inode); err != nil {
		return done(err)
	}
	if err := c.Assign(t.inode); err != nil {
		return done(err)
	}
	if err := c.Witness.SetAttribute(c.P, t.inode); err != nil {
		return done(err)
	}
	return c.apply(t, do)
}

// copyLabel is for a call that sets or removes the attribute in which the label is kept.
func (c *call) copyLabel(t *target, given label.Full) error {
	return c.ix().CopyLabel(t.inode, given, func() (*object.Object, error) { return c.ownInode(t) })
}

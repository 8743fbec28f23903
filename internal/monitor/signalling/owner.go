package signalling

// The owner of an open file gets its I/O signals. In each method here,
// fd is a descriptor of the caller's and e is its entry.

import (
	"math"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/family"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/pkg/label"
)

// An ownedFile is a descriptor of the caller's, as the monitor has borrowed it.
type ownedFile struct {
	fd    int
	owner kernel.Owner
	async bool // it has O_ASYNC
}

func (g *Gate) borrow(a *flow.Act, fd int) (ownedFile, error) {
	own, err := g.tracer.Borrow(a.T.Task, fd)
	if err != nil {
		return ownedFile{}, err
	}
	owner, err := kernel.OwnerOf(own)
	if err != nil {
		return ownedFile{}, err
	}
	flags, err := unix.FcntlInt(uintptr(own), unix.F_GETFL, 0)
	return ownedFile{fd: own, owner: owner, async: flags&unix.O_ASYNC != 0}, err
}

// giveSignalsTo sets the owner with the caller's rights, which the kernel checks at each signal.
func (g *Gate) giveSignalsTo(a *flow.Act, f ownedFile, o kernel.Owner) error {
	return g.tracer.As(a.T.Creds, func() error { return kernel.SetOwner(f.fd, o.Kind, o.ID) })
}

func caller(a *flow.Act) kernel.Owner {
	return kernel.Owner{Kind: kernel.ProcessOwner, ID: int32(a.P.PID)}
}

func (g *Gate) isCaller(a *flow.Act, o kernel.Owner) bool {
	return o.Kind != kernel.GroupOwner && g.family.Member(int(o.ID)) == a.P
}

// SetOwnerID is F_SETOWN, whose negative IDs are groups.
func (g *Gate) SetOwnerID(a *flow.Act, fd int, e *object.Entry, id int32) error {
	switch {
	case id == math.MinInt32:
		return unix.EINVAL
	case id < 0:
		return g.SetOwner(a, fd, e, kernel.Owner{Kind: kernel.GroupOwner, ID: -id})
	}
	return g.SetOwner(a, fd, e, kernel.Owner{Kind: kernel.ProcessOwner, ID: id})
}

// SetOwner is F_SETOWN_EX. The group that labsh began in reaches outside, so the caller stands for that group.
func (g *Gate) SetOwner(a *flow.Act, fd int, e *object.Entry, o kernel.Owner) error {
	f, err := g.borrow(a, fd)
	if err != nil {
		return err
	}
	switch id := int(o.ID); {
	case o.Kind < kernel.ThreadOwner || o.Kind > kernel.GroupOwner:
		return unix.EINVAL
	case !g.isOutside(o):
	case o.Kind == kernel.GroupOwner && id == unix.Getpgrp():
		o = caller(a)
	case !family.Exists(id) && !groupExists(id):
		return unix.ESRCH
	default:
		return a.Forbid(rule.IOSignals, nil)
	}
	// Only a watcher rises with what the directory's signals report.
	if slices.ContainsFunc(a.Watchers(e.ID), func(p *object.Process) bool { return p != a.P || !g.isCaller(a, o) }) {
		return a.Forbid(rule.WatchForOther, e.In)
	}
	return g.giveSignalsTo(a, f, o)
}

// MaySetSignal precedes F_SETSIG.
func (g *Gate) MaySetSignal(a *flow.Act, fd int, e *object.Entry, sig uint32) error {
	const lastSignal = 64
	if sig > lastSignal {
		return nil // the kernel refuses it
	}
	f, err := g.borrow(a, fd)
	if err != nil {
		return err
	}
	outside := g.isOutside(f.owner)
	if outside && (f.async || e.FileType == unix.S_IFDIR) {
		return a.Forbid(rule.IOSignals, nil)
	}
	if !g.world.Terms.DataOnly { // there is no label for the value
		a.T.Flight.Writes = g.world.Public
		err = a.Address(object.Rigid(object.KindMemory, "a setting that all who share the descriptor can read", label.Bottom, ""), "change")
	}
	if err == nil && outside { // that owner could turn O_ASYNC on later
		err = g.giveSignalsTo(a, f, caller(a))
	}
	return err
}

// BeforeAsync precedes a call that may turn O_ASYNC on. It replaces an owner outside that has not
// asked for signals. It also gives a terminal an owner, or the kernel would pick the foreground group.
func (g *Gate) BeforeAsync(a *flow.Act, fd int, e *object.Entry) error {
	f, err := g.borrow(a, fd)
	switch {
	case err != nil:
		return err
	case !f.async && g.isOutside(f.owner) && e.FileType != unix.S_IFDIR:
		return g.giveSignalsTo(a, f, caller(a))
	case f.owner.ID != 0 || e.FileType != unix.S_IFCHR:
		return nil
	}
	device, err := unix.IoctlGetUint32(f.fd, unix.TIOCGDEV)
	if err != nil {
		return nil //nolint:nilerr // it is no terminal
	}
	owner := caller(a)
	s, err := kernel.ReadStat(a.T.ID())
	if group, _ := unix.Getpgid(a.P.PID); err == nil && s.Terminal == uint64(device) && g.hasGroup(group) {
		owner = kernel.Owner{Kind: kernel.GroupOwner, ID: int32(group)}
	}
	return g.giveSignalsTo(a, f, owner)
}

// WatchDirectory precedes an F_NOTIFY that asks for events; read checks a read of the directory.
// The kernel will make the caller the owner, if there is none.
func (g *Gate) WatchDirectory(a *flow.Act, fd int, e *object.Entry, events uint32, read func() error) error {
	const access = 1 // DN_ACCESS
	f, err := g.borrow(a, fd)
	switch {
	case err != nil:
		return err
	case g.isOutside(f.owner):
		return a.Forbid(rule.IOSignals, nil)
	case g.world.Terms.DataOnly:
		return nil
	case events&access != 0:
		return a.Forbid(rule.WatchReaders, e.In)
	case f.owner.Kind == kernel.GroupOwner || f.owner.ID != 0 && !g.isCaller(a, f.owner):
		return a.Forbid(rule.WatchForOther, e.In)
	}
	if err := read(); err != nil {
		return err
	}
	return a.WatchDirectory(fd, e)
}

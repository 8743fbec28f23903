package flow

// The checks for the calls that read and change settings: fcntl, ioctl and those of IPC.

import (
	"ixlab/internal/audit"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
)

// Query is R, for a call that the kernel is to answer from o.
func (a *Act) Query(o *object.Object) error {
	if err := a.AuditUse(audit.Inodes, o); err != nil {
		return err
	}
	a.T.Flight.Reads = o
	return a.Retrieve(o)
}

// CheckEffect is R or W, for a request that reads or writes e's data or inode.
func (a *Act) CheckEffect(e *object.Entry, effect rule.Effect) error {
	switch effect {
	case rule.ReadsData:
		return a.Query(e.In)
	case rule.ReadsInode:
		return a.Query(e.Inode)
	case rule.WritesInode:
		a.T.Flight.Writes = e.Inode
		return a.AssignInode(e.Inode)
	}
	a.T.Flight.Writes = e.Out
	return a.Assign(e.Out)
}

// ChangeIPC is W on System V or POSIX IPC, which has no label to raise.
func (a *Act) ChangeIPC() error {
	a.T.Flight.Writes = a.world.IPC
	pl := a.NewPlan()
	return pl.Assign(a.world.IPC, "write to")
}

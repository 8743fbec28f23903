package calls

import (
	"path/filepath"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/wire"
)

// ixNetwork narrows what the caller, and all that it starts, may reach.
func (c *call) ixNetwork(r *wire.Request) error {
	if r.Network == nil {
		return unix.EINVAL
	}
	asked := *r.Network
	if !r.On { // it gave no --network
		asked.Reach = c.P.Network.Reach
	}
	narrowed, err := c.dir.Narrow(&c.P.Network, asked)
	if err != nil {
		return c.Verdict(rule.Widens(err), "widen", object.Thing("its network"))
	}
	c.P.Tune()
	narrowed.Narrowed = true
	c.P.Network = *narrowed
	return nil
}

// spareKey keeps ssh from rising for nothing. It looks for a public key in the
// private key's file first, and takes the one beside it if that cannot be opened.
func (o *opening) spareKey(inode *object.Object) error {
	if !o.P.Network.SSHAgent || filepath.Base(o.P.Program) != "ssh" || o.File.Type() != unix.S_IFREG ||
		inode.Label.Leq(o.P.Label) || unix.Access(o.File.Path+".pub", unix.F_OK) != nil {
		return nil
	}
	key := object.Thing(o.File.Path)
	key.Hushed = true
	return o.Forbid(rule.KeyOfAgent, key)
}

package calls

// Opening and replacing a masked file (confine/masks.go).

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/confine"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// Mask gives the session its masked files, which may be nil.
func (sv *Server) Mask(m confine.Masks) { sv.confinement.Mask(m) }

// maskedCopy returns the copy that the caller is to have of the file at a place, or nil.
func (c *call) maskedCopy(at *resolve.Place, writes bool) (*state.File, error) {
	if at.File == nil || !c.rules().IsMasked(at.File) {
		return nil, nil
	}
	inode := c.paths.InodeOf(at)
	if err := c.paths.Refresh(inode); err != nil {
		return nil, err
	}
	return c.rules().CopyOf(at.File, inode, writes)
}

// takeMask has the open be of the masked copy, if the caller is to have one.
func (o *opening) takeMask() error {
	if o.has(unix.O_PATH) {
		return nil
	}
	masked, err := o.maskedCopy(&o.Place, o.has(unix.O_ACCMODE|unix.O_TRUNC))
	if masked != nil {
		o.File, o.Via = masked, nil
	}
	return err
}

// statMask has a stat by path be of the masked copy, for a program that compares it with the file that it then opens.
func (c *call) statMask(t *target) error {
	if !c.terms.Masks || !rule.ComparesInodes(c.P.Program) {
		return nil
	}
	return c.targetMask(t, false)
}

// targetMask makes the masked copy the target, if the caller has named a file of which it is to have one.
func (c *call) targetMask(t *target, writes bool) error {
	if t.entry != nil {
		return nil
	}
	masked, err := c.maskedCopy(&t.Place, writes)
	if masked != nil {
		t.File, t.Via = masked, nil
		*t, err = c.targetOf(t.Place)
	}
	return err
}

// maskHasMode reports whether the caller edits a masked copy of t that already has a mode.
// A chmod to that mode, as in a set-up script that runs again, then has nothing to do.
func (c *call) maskHasMode(t *target, mode uint32) (bool, error) {
	if t.entry != nil {
		return false, nil
	}
	masked, err := c.maskedCopy(&t.Place, true)
	return masked != nil && uint32(masked.Stat.Mode)&0o7777 == mode&0o7777, err
}

// mostMaskedEdit bounds what the monitor copies for one rename.
const mostMaskedEdit = 1 << 20

// replaceMasked puts the contents of the public file old in the copy of a masked file, as an editor's
// rename means to. It reports whether it has; old is then still to be removed.
func (c *call) replaceMasked(old, at *resolve.Place, flags uint) (bool, error) {
	if flags != 0 || old.File == nil || old.File.Type() != unix.S_IFREG || old.File.Stat.Size > mostMaskedEdit {
		return false, nil
	}
	masked, err := c.maskedCopy(at, true)
	if masked == nil || !c.allows(old.File, check.MayRead) {
		return false, err
	}
	from, err := c.walker().Reopen(old.File, unix.O_RDONLY)
	if err != nil {
		return false, err
	}
	text := make([]byte, old.File.Stat.Size)
	n, err := unix.Pread(from, text, 0)
	inode := c.paths.InodeOf(old)
	if err == nil {
		err = c.labels.Reread(inode) // only now, since a file has its label before its data
	}
	if err != nil || inode.Sealed || inode.Label.Join(c.view().Protection(old)) != label.Bottom {
		return false, err
	}
	if _, err := unix.Pwrite(masked.FD, text[:n], 0); err != nil {
		return false, err
	}
	return true, unix.Ftruncate(masked.FD, int64(n))
}

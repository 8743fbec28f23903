package calls

import (
	"path"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/fence"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/pkg/check"
	"ixlab/pkg/state"
)

// needs returns the least rights that the opening could do with.
func (o *opening) needs() (need check.Rights, verb string) {
	verb = "read"
	if o.flags&unix.O_ACCMODE != unix.O_WRONLY {
		need = check.MayRead
	}
	if o.has(unix.O_ACCMODE | unix.O_TRUNC) {
		need, verb = need|check.MayAppend, "write to"
	}
	return need, verb
}

// mayOpen applies the path rules to a file that is there.
func (o *opening) mayOpen(inode *object.Object) error {
	if o.P.Rules == nil || o.has(unix.O_PATH) || o.has(unix.O_DIRECTORY) && o.File.Type() != unix.S_IFDIR {
		return nil
	}
	if p := inode.Proc; p != nil && p.Process != nil && !p.Process.Rules.Within(o.P.Rules) {
		if name := path.Base(o.File.Path); name == "mem" || name == "environ" {
			return o.Forbid(rule.WiderProcess, inode)
		}
	}
	need, verb := o.needs()
	regular := o.File.Type() == unix.S_IFREG
	if o.File.Type() == unix.S_IFDIR {
		need &= check.MayRead // the kernel refuses the rest
	}
	// Shells open /dev/stderr with O_TRUNC, and mean to go on where it is.
	reopens := o.Via != nil && o.Via.Writable
	if need.Has(check.MayAppend) && regular && !reopens && (!o.has(unix.O_APPEND) || o.has(unix.O_TRUNC)) {
		need |= check.MayWrite
	}
	if err := o.mayUse(o.File, need, verb); err != nil {
		return err
	}
	o.judged = !o.terms.Permissive
	if need&check.Changes == check.MayAppend && regular && !o.allows(o.File, check.MayWrite) {
		o.onlyAppend(inode)
	}
	return nil
}

// mayCreate applies them to a regular file that is about to be made. If that
// may only be appended to, its first write will find so.
func (o *opening) mayCreate(file string) error {
	if o.P.Rules == nil {
		return nil
	}
	need, _ := o.needs()
	o.judged = !o.terms.Permissive
	return o.ruled("make", func(fe *fence.Fence) *check.Denial { return fe.Create(file, need) })
}

func (c *call) noteCreated(f *state.File) {
	for rules := c.P.Rules; rules != nil; rules = rules.Outer {
		c.fences[rules].Created(f)
	}
}

// accessRuled makes access(2) tell the truth about the path rules.
func (c *call) accessRuled(t *target, mode int) error {
	var need check.Rights
	writing := check.MayAppend
	if t.File.Type() == unix.S_IFDIR {
		writing = check.MayAddName
	}
	for bit, right := range [...]check.Rights{check.MayExecute, writing, check.MayRead} { // X_OK, W_OK, R_OK
		if mode&(1<<bit) != 0 {
			need |= right
		}
	}
	if need != 0 && !c.terms.Permissive && !c.allows(t.File, need) {
		return unix.EACCES
	}
	return nil
}

package confine

// The checks on using a file, by its path or through a descriptor.

import (
	"path"

	"golang.org/x/sys/unix"

	"ixlab/internal/inspect"
	"ixlab/internal/monitor/fence"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/state"
	"ixlab/pkg/check"
)

// Use checks an act on a file that a path has just led to.
func (j Judge) Use(f *state.File, need check.Rights, verb string) error {
	if j.unconfined() || f.Path == "" || j.isAdrift(f) {
		return nil
	}
	if err := j.spareMasked(f, need); err != nil {
		return err
	}
	j, err := j.beforeChange(f, need)
	if err == nil {
		j, err = j.admitUse(f, need, verb)
	}
	if err != nil {
		return err
	}
	return j.require(verb, func(fe *fence.Fence) *check.Denial { return fe.Use(f, need) })
}

// Allows reports whether Use would allow an act. It refuses nothing, and says nothing.
func (j Judge) Allows(f *state.File, need check.Rights) bool {
	j.inspected = need&check.Changes != 0 && f.Path != "" && j.handling(f.Path) != inspect.Elsewhere
	return j.unconfined() || f.Path == "" || j.isAdrift(f) || j.toChange(f, need).denial(func(fe *fence.Fence) *check.Denial { return fe.Use(f, need) }) == nil
}

// UseOpen is Use for a descriptor of the monitor's, whose file may have moved since it was opened.
func (j Judge) UseOpen(own int, need check.Rights, verb string) error {
	if j.unconfined() {
		return nil
	}
	f, _, err := j.keeper.hold.FileAt(own)
	if err != nil {
		return err
	}
	return j.Use(f, need, verb)
}

// ChangeOpen checks a change to the inode behind one of the caller's descriptors.
func (j Judge) ChangeOpen(fd int) error {
	if j.unconfined() {
		return nil
	}
	own, err := j.keeper.tracer.Borrow(j.act.T.Task, fd)
	if err != nil {
		return err
	}
	return j.UseOpen(own, check.MaySetattr, "change")
}

// Transfer checks the first read or write through a descriptor that was not opened
// under the caller's rules, because it was inherited or sent.
func (j Judge) Transfer(e *object.Entry, fd int, writing bool) error {
	need, verb, open := check.MayRead, "read", e.Readable
	if writing {
		need, verb, open = check.MayAppend, "write to", e.Writable
	}
	if !open || e.Permits(j.act.P.Rules, need) {
		return nil
	}
	own, err := j.keeper.tracer.Borrow(j.act.T.Task, fd)
	if err != nil {
		return err
	}
	f, _, err := j.keeper.hold.FileAt(own)
	if err == nil {
		err = j.Use(f, need, verb)
	}
	if err == nil && writing && f.Type() == unix.S_IFREG && !j.Allows(f, check.MayWrite) {
		j.onlyAppend(e.Inode)
		err = j.keeper.labels.ForceAppend(e.Inode)
	}
	if err != nil {
		return err
	}
	e.Permit(j.act.P.Rules, need)
	return nil
}

// onlyAppend has an open file treated as if it had IX's append-only mode.
func (j Judge) onlyAppend(o *object.Object) {
	if world := j.keeper.world; o.Disk != nil && !world.Terms.Permissive {
		o.Disk.OnlyAppend, o.Append, o.Changed = true, true, world.Tick()
	}
}

// enforced reports whether the caller is under rules that can refuse it.
func (j Judge) enforced() bool { return !j.unconfined() && !j.keeper.world.Terms.Permissive }

// leastRights returns the least that an open with these flags could do with.
func leastRights(flags int) (need check.Rights, verb string) {
	verb = "read"
	if flags&unix.O_ACCMODE != unix.O_WRONLY {
		need = check.MayRead
	}
	if flags&(unix.O_ACCMODE|unix.O_TRUNC) != 0 {
		need, verb = need|check.MayAppend, "write to"
	}
	return need, verb
}

// Open checks the opening of an existing file. If a link in /proc/PID/fd led to the file,
// via is what that descriptor holds. The result says whether rules were enforced and allow it.
func (j Judge) Open(f *state.File, inode *object.Object, via *object.Description, flags int) (allowed bool, err error) {
	if j.unconfined() || flags&unix.O_PATH != 0 || flags&unix.O_DIRECTORY != 0 && f.Type() != unix.S_IFDIR {
		return false, nil
	}
	if p := inode.Proc; p != nil && p.Process != nil && !p.Process.Rules.Within(j.act.P.Rules) && rule.ShowsMemory(path.Base(f.Path)) {
		return false, j.act.Forbid(rule.WiderProcess, inode)
	}
	need, verb := leastRights(flags)
	regular := f.Type() == unix.S_IFREG
	if f.Type() == unix.S_IFDIR {
		need &= check.MayRead // the kernel refuses the rest
	}
	// Shells open /dev/stderr with O_TRUNC, and mean to go on where it is.
	reopens := via != nil && via.Writable
	overwrites := flags&unix.O_APPEND == 0 || flags&unix.O_TRUNC != 0
	if need.Has(check.MayAppend) && regular && !reopens && overwrites {
		need |= check.MayWrite
	}
	if err := j.Use(f, need, verb); err != nil {
		return false, err
	}
	if need&check.Changes == check.MayAppend && regular && !j.Allows(f, check.MayWrite) {
		j.onlyAppend(inode)
	}
	return j.enforced(), nil
}

// Create is Open for a regular file that is about to be made. If the file
// may only be appended to, its first write will find so.
func (j Judge) Create(file string, flags int) (allowed bool, err error) {
	need, _ := leastRights(flags)
	if j, err = j.admitName(file, unix.S_IFREG); err != nil {
		return false, err
	}
	err = j.require("make", func(fe *fence.Fence) *check.Denial { return fe.Create(file, need) })
	return err == nil && j.enforced(), err
}

// Created notes a regular file that the caller has made.
func (j Judge) Created(f *state.File) {
	j.noteMade(f, f.Path)
	for rules := j.act.P.Rules; rules != nil; rules = rules.Outer {
		j.keeper.fences[rules].Created(f)
	}
}

// Access makes access(2) tell the truth about the rules.
func (j Judge) Access(f *state.File, mode int) error {
	var need check.Rights
	writing := check.MayAppend
	if f.Type() == unix.S_IFDIR {
		writing = check.MayAddName
	}
	for bit, right := range [...]check.Rights{check.MayExecute, writing, check.MayRead} { // X_OK, W_OK, R_OK
		if mode&(1<<bit) != 0 {
			need |= right
		}
	}
	if need != 0 && j.enforced() && !j.Allows(f, need) {
		return unix.EACCES
	}
	return nil
}

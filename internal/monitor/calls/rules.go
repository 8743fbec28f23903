package calls

// The path rules, applied. A process with none pays one comparison at each place.

import (
	"path"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/monitor/fence"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/wire"
	"ixlab/pkg/check"
	"ixlab/pkg/state"
)

// Confine puts p under further rules. Where its standard output and error go was
// chosen by whoever gave those, so it needs no rule to write there.
func (sv *Server) Confine(p *object.Process, rules *check.Rules, sharedMemory bool) {
	fe := fence.New(rules, sv.dir.Logical)
	if sharedMemory {
		fe.AllowSharedMemory(sv.dir.Path())
	}
	for _, fd := range [...]int{unix.Stdout, unix.Stderr} {
		e, err := sv.fds.EntryOf(p.LiveThread(), fd)
		if err != nil || !e.Writable || e.Out.Disk == nil {
			continue
		}
		if fe.Give(e.ID, check.MayAppend); e.FileType != unix.S_IFREG || !sv.labels.Appends(e.Out) {
			fe.Give(e.ID, check.MayWrite)
		}
	}
	if sv.fences == nil {
		sv.fences = map[*check.Rules]*fence.Fence{}
	}
	rules.Outer, p.Rules, sv.fences[rules] = p.Rules, rules, fe
	sv.world.Step(p)
}

// Sweep runs when the session has ended.
func (sv *Server) Sweep() {
	for _, fe := range sv.fences {
		fe.Sweep()
	}
}

// mostNarrowings bounds the work that a process can make for each of its calls.
const mostNarrowings = 16

// ixNarrow is how a labsh that joins the session applies its rules.
func (c *call) ixNarrow(r *wire.Request) error {
	depth := 0
	for outer := c.P.Rules; outer != nil; outer = outer.Outer {
		depth++
	}
	list := make([]check.PathRule, len(r.Rules))
	for i, rule := range r.Rules {
		list[i] = rule.Unpack()
	}
	rules, err := check.NewRules(list, r.On)
	if err != nil || depth >= mostNarrowings {
		return unix.EINVAL
	}
	c.Confine(c.P, rules, false)
	return nil
}

// ixProfile reads a profile for a process, to which the state directory is sealed.
func (c *call) ixProfile(r *wire.Request, reply *wire.Reply) (err error) {
	reply.Payload, err = fence.Profile(c.dir, string(r.Payload))
	return err
}

// denial asks each set of rules that the caller is under.
func (c *call) denial(ask func(*fence.Fence) *check.Denial) *check.Denial {
	for rules := c.P.Rules; rules != nil; rules = rules.Outer {
		if d := ask(c.fences[rules]); d != nil {
			return d
		}
	}
	return nil
}

// ruled acts on what they say.
func (c *call) ruled(verb string, ask func(*fence.Fence) *check.Denial) error {
	d := c.denial(ask)
	if d == nil {
		return nil
	}
	refusal, flag, file := d.Refusal(), "--write", d.Path
	if check.ReadOnly.Has(d.Need) {
		flag = "--read-only"
	} else if d.OfParent {
		file = path.Dir(file)
	}
	switch {
	case d.Other != "" || c.P.Rules.Outer != nil:
	case strings.HasPrefix(d.Origin, check.GitGuard):
		refusal.Reason += "; do it outside the session, or put `git = open` in a profile"
	default:
		refusal.Reason += "; `" + flag + " " + safetext.ShellPath(file) + "` would allow it"
	}
	if d.Arrives {
		verb += " a file to"
	}
	return c.Verdict(refusal, verb, object.Thing(d.Path))
}

// LookUp is for resolve.Caller.
func (c *call) LookUp(file string) error {
	return c.ruled("look for", func(fe *fence.Fence) *check.Denial { return fe.LookUp(file) })
}

// mayUse checks an act on a file that a path has just led to.
func (c *call) mayUse(f *state.File, need check.Rights, verb string) error {
	if c.P.Rules == nil || f.Path == "" {
		return nil
	}
	return c.ruled(verb, func(fe *fence.Fence) *check.Denial { return fe.Use(f, need) })
}

// allows is mayUse with no refusal.
func (c *call) allows(f *state.File, need check.Rights) bool {
	return c.P.Rules == nil || f.Path == "" || c.denial(func(fe *fence.Fence) *check.Denial { return fe.Use(f, need) }) == nil
}

// mayTouch checks an act on a target. One that is open may have moved since.
func (c *call) mayTouch(t *target, need check.Rights, verb string) error {
	if c.P.Rules == nil {
		return nil
	}
	if t.entry == nil {
		return c.mayUse(t.File, need, verb)
	}
	return c.mayUseOpen(t.File.FD, need, verb)
}

// mayUseOpen is mayUse for a descriptor of the monitor's.
func (c *call) mayUseOpen(fd int, need check.Rights, verb string) error {
	if c.P.Rules == nil {
		return nil
	}
	f, _, err := c.hold.FileAt(fd)
	if err != nil {
		return err
	}
	return c.mayUse(f, need, verb)
}

// mayChangeOpen checks a change to the inode behind one of the caller's descriptors.
func (c *call) mayChangeOpen(fd int) error {
	if c.P.Rules == nil {
		return nil
	}
	own, err := c.tracer.Borrow(c.T.Task, fd)
	if err != nil {
		return err
	}
	return c.mayUseOpen(own, check.MaySetattr, "change")
}

// mayMove checks the first read or write through a descriptor that was not
// opened under the caller's rules: it was inherited, or sent.
func (c *call) mayMove(e *object.Entry, fd int, writing bool) error {
	need, verb, open := check.MayRead, "read", e.Readable
	if writing {
		need, verb, open = check.MayAppend, "write to", e.Writable
	}
	if !open || e.Permits(c.P.Rules, need) {
		return nil
	}
	own, err := c.tracer.Borrow(c.T.Task, fd)
	if err != nil {
		return err
	}
	f, _, err := c.hold.FileAt(own)
	if err == nil {
		err = c.mayUse(f, need, verb)
	}
	if err == nil && writing && f.Type() == unix.S_IFREG && !c.allows(f, check.MayWrite) {
		c.onlyAppend(e.Inode)
		err = c.labels.ForceAppend(e.Inode)
	}
	if err != nil {
		return err
	}
	e.Permit(c.P.Rules, need)
	return nil
}

// onlyAppend has an open file treated as if it had IX's append-only mode.
func (c *call) onlyAppend(o *object.Object) {
	if o.Disk != nil && !c.terms.Permissive {
		o.Disk.OnlyAppend, o.Append, o.Changed = true, true, c.world.Tick()
	}
}

// mayMake checks a new name.
func (c *call) mayMake(at *resolve.Place, fileType uint32) error {
	if c.P.Rules == nil {
		return nil
	}
	return c.ruled("make", func(fe *fence.Fence) *check.Denial { return fe.Make(at.Dir.Child(at.Last), fileType == unix.S_IFLNK) })
}

func (c *call) mayRemove(at *resolve.Place, verb string) error {
	if c.P.Rules == nil {
		return nil
	}
	return c.ruled(verb, func(fe *fence.Fence) *check.Denial { return fe.Remove(at.File) })
}

func (c *call) mayRename(old, at *resolve.Place, exchange bool) error {
	if c.P.Rules == nil {
		return nil
	}
	if old.File.Stat.Mnt_id != at.Dir.Stat.Mnt_id {
		return unix.EXDEV
	}
	err := c.ruled("move", func(fe *fence.Fence) *check.Denial { return fe.Move(old.File, at.Dir.Child(at.Last)) })
	switch {
	case err != nil || at.File == nil:
		return err
	case exchange:
		return c.ruled("move", func(fe *fence.Fence) *check.Denial { return fe.Move(at.File, old.File.Path) })
	}
	return c.mayRemove(at, "replace")
}

// linkRuled checks a hard link, and has do make it.
func (c *call) linkRuled(t *target, at *resolve.Place, do func() error) error {
	if c.P.Rules == nil || at.File != nil || t.File.Type() == unix.S_IFDIR {
		return do()
	}
	f, _, err := c.hold.FileAt(t.File.FD)
	if err != nil {
		return err
	} else if f.Path == "" || f.Stat.Mnt_id != at.Dir.Stat.Mnt_id {
		return unix.EXDEV
	}
	to := at.Dir.Child(at.Last)
	if err = c.ruled("link", func(fe *fence.Fence) *check.Denial { return fe.Link(f, to) }); err == nil {
		err = do()
	}
	for rules := c.P.Rules; rules != nil && err == nil; rules = rules.Outer {
		c.fences[rules].Linked(f, to)
	}
	return err
}

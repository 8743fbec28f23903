package calls

// Drop-on-exec. A process drops only if all that it keeps is known to be clean:
// as the session began, or chosen at bottom, or under a label of its own.

import (
	"cmp"
	"errors"
	"path"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// obstacleToDrop gathers what the new program is left with, and asks what keeps it from dropping.
func (c *call) obstacleToDrop(image *kernel.Image, name string, program *object.Object) rule.Obstacle {
	p := c.P
	k := rule.Kept{Process: p, Args: image.Args, Env: image.Env, Given: name, Program: program.Name}
	if o := k.PlainObstacle(); o != rule.NoObstacle { // which spares the rest
		return o
	}
	var errs [5]error
	var fds []int
	k.FirstArg, errs[0] = image.FirstArg()
	fds, errs[1] = kernel.Descriptors(p.PID)
	k.Status, errs[2] = kernel.ReadStatus(p.PID)
	k.Children, errs[3] = kernel.ReadFile(kernel.ProcPath(p.PID, "task/"+strconv.Itoa(p.PID)+"/children"))
	k.Limits, errs[4] = resourceLimits(p.PID)
	k.Locked, k.Watches = map[int]bool{}, c.WatchesDirectory()
	for _, fd := range fds {
		info, err := kernel.ReadFile(kernel.ProcPath(p.PID, "fdinfo/"+strconv.Itoa(fd)))
		k.Locked[fd] = err != nil || strings.Contains(info, "\nlock:")
	}
	switch {
	case errors.Is(errs[3], unix.ENOENT):
		return rule.ChildrenUnknown
	case errors.Join(errs[:]...) != nil:
		return rule.StateUnknown
	}
	return k.Obstacle(c.baseline)
}

// JudgeExec applies the specification's exec to a stopped process. Its only
// error is errBusy.
func (sv *Server) JudgeExec(t *object.Thread) error {
	c := &call{Server: sv, Act: sv.engine.NewAct(t, t.Process, "execve")}
	err := c.becomeProgram()
	if errors.Is(err, hold.ErrBusy) {
		return err
	}
	if c.P.Loading = nil; err != nil {
		c.abort(err)
	}
	return nil
}

func (c *call) becomeProgram() error {
	p := c.P
	regs, err := c.T.Registers()
	if err != nil {
		return err
	}
	if !p.Began { // it has the spawner's
		if err := c.T.SetSignalMask(c.first.Mask); err != nil {
			return err
		}
	}
	if !regs.Native() {
		return errors.New("32-bit programs cannot be supervised")
	}
	image, err := kernel.ReadImage(c.T.Memory(), regs.Stack())
	if err != nil {
		return err
	}
	name, err := image.Name()
	if err != nil {
		return err
	}
	if p.Loading == nil || name != p.Loading.Name {
		return errSwapped
	}
	if err := c.family.RefreshCredentials(c.T); err != nil {
		return err
	}
	l := &object.Loading{Sources: slices.Clone(p.Loading.Sources)}
	program, err := c.vetLoaded(l)
	if err != nil {
		return err
	}
	mask := program.Disk.Info.Mask
	if c.labels.IsTool(program) {
		mask = label.AllPrivs
	}
	caller := p.Process
	if p.Loading.Script && p.Began { // licenses reach only trusted code, unless labsh was told to run it
		caller.Lics = 0
	}
	obstacle := c.obstacleToDrop(image, name, program)
	q, censorUmask, _ := check.Exec(&caller, check.Image{ // vetLoaded has acted on any refusal
		File: &program.File, Mask: mask, Bare: obstacle == rule.NoObstacle,
	})
	var cause *object.Object
	for _, o := range l.Sources {
		if !o.Label.Leq(q.Label) && o.Label.IsLattice() || cause == nil && !o.Label.Leq(p.Label) {
			q.Label, cause = q.Label.Join(o.Label), o
		}
	}
	if p.Filtered { // which could fake the results of a trusted program's calls
		q.Caps, q.Lics = 0, 0
	}
	if q.Caps != 0 {
		if err := image.Secure(); err != nil {
			return err
		}
	}
	if censorUmask {
		c.T.FS.Umask = 0o022
	}
	if p.Program = path.Base(name); strings.HasPrefix(name, "/proc/") || strings.HasPrefix(name, "/dev/fd/") {
		p.Program = path.Base(program.Name)
	}
	if err := c.enterProgram(q, program, cause); err != nil {
		return err
	}
	if p.Loading.MeantToDrop && p.Label != label.Bottom {
		c.reporter.AnnounceNoDrop(p, p.Label.Join(caller.Label), obstacle)
		c.FlushMessages() // ahead of the program's own output
	}
	return nil
}

// vetLoaded checks the files that the kernel has mapped: the program, which it
// returns, and the dynamic linker.
func (c *call) vetLoaded(l *object.Loading) (*object.Object, error) {
	fd, err := c.hold.Keep(unix.Open(kernel.ProcPath(c.P.PID, "exe"), unix.O_PATH|unix.O_CLOEXEC, 0))
	if err != nil {
		return nil, err
	}
	exe, link, err := c.hold.FileAt(fd)
	if err != nil {
		return nil, err
	}
	regions, err := kernel.ReadMaps(c.P.PID)
	if err != nil {
		return nil, err
	}
	files, seen := []*state.File{exe}, map[kernel.Mapped]bool{}
	for _, r := range regions {
		if seen[r.Mapped] {
			continue
		}
		if seen[r.Mapped] = true; r.Path == strings.ReplaceAll(link, "\n", `\012`) && c.paths.ShownAs(exe, r.Mapped) {
			continue
		}
		f, err := c.hold.OpenPath(r.Path)
		if err != nil || !c.paths.ShownAs(f, r.Mapped) {
			return nil, errSwapped
		}
		files = append(files, f)
	}
	c.Deferred = l
	defer func() { c.Deferred = nil }()
	var program *object.Object
	for _, f := range slices.Backward(files) {
		program = c.labels.OnDisk(f)
		if err := cmp.Or(c.labels.Reread(program), c.seek().VisitAbove(f), c.mayUseOpen(f.FD, check.ReadOnly, "run")); err != nil {
			return nil, err
		}
		if err := c.Loads(l, program, "run"); err != nil {
			return nil, err
		}
		c.P.Space.Put(object.Mapping{Object: program, Inode: f.Stat.Ino})
	}
	return program, nil
}

// enterProgram makes the caller q, which is running program.
func (c *call) enterProgram(q check.Process, program, cause *object.Object) error {
	p := c.P
	before := p.Full
	if c.staysFrozen(program) {
		q.Fix = label.Frozen
	}
	if p.NamedAt = before.Label; cause != nil && cause.Kind == "directory" {
		p.NamedAt = q.Label
	}
	p.Process, p.Space.Highest = q, label.Bottom
	c.world.SetLabel(p, q.Label)
	p.Began, p.EverNochk, p.Undumpable, p.Siglab = true, q.Caps.Has(label.NoChk), false, 0
	for _, e := range p.Files {
		e.Checked = false
	}
	if cause != nil {
		p.Since = "it ran " + c.reporter.Display(cause)
		if cause.Kind == "directory" {
			p.Since = "it went through " + c.reporter.Display(cause)
		}
	}

	class := audit.Processes
	if before.Label != label.Bottom || q.Label != label.Bottom {
		class |= audit.Changes
	}
	if q.Caps != 0 {
		class |= audit.Privilege
	}
	if !c.Audits(class) {
		return nil
	}
	r := c.ledger.RecordOf(p, class, c.Name, c.ledger.ProcessNode(p))
	r.Before, r.After, r.Source, r.Detail = &before, new(p.Full), new(r.Object), program.Name
	if cause != nil {
		r.Source = new(c.ledger.Node(cause))
	}
	return c.ledger.Record(p, r)
}

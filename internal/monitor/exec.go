package monitor

import (
	"cmp"
	"errors"
	"path"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// noteExec records that leader's process has a new program, and returns its
// one remaining thread, which has taken the leader's ID.
func (m *monitor) noteExec(leader *thread) *thread {
	p, t := leader.process, leader
	if former, err := leader.EventMessage(); err == nil && m.threads[former] != nil {
		t = m.threads[former]
	}
	if p.loading != nil {
		p.loading.done = true
	}
	survivor := &thread{
		Tracee: kernel.Tracee(p.pid), process: p, fs: t.fs.copy(),
		creds: t.creds, credsChanged: t.credsChanged, credsStale: t.credsChanged,
	}
	for len(p.threads) > 0 {
		m.removeThread(p.threads[0])
	}
	m.addThread(survivor)
	m.releaseVfork(p)
	p.awaited = nil
	p.leave()
	p.join(new(space))
	m.dropClosed(survivor, func(int) bool { return true })
	return survivor
}

// judgeExec applies the specification's exec to a stopped process. Its only
// error is errBusy.
func (m *monitor) judgeExec(t *thread) error {
	c := m.event(t, t.process, "execve")
	err := c.becomeProgram()
	if errors.Is(err, errBusy) {
		return err
	}
	if c.p.loading = nil; err != nil {
		c.abort(err)
	}
	return nil
}

func (c *call) becomeProgram() error {
	m, p := c.m, c.p
	regs, err := c.t.Registers()
	if err != nil {
		return err
	}
	if !p.began { // it has the spawner's
		if err := c.t.SetSignalMask(m.firstMask); err != nil {
			return err
		}
	}
	if !regs.Native() {
		return errors.New("32-bit programs cannot be supervised")
	}
	image, err := kernel.ReadImage(c.t.memory(), regs.Stack())
	if err != nil {
		return err
	}
	name, err := image.Name()
	if err != nil {
		return err
	}
	if p.loading == nil || name != p.loading.name {
		return errSwapped
	}
	if err := m.refreshCredentials(c.t); err != nil {
		return err
	}
	l := &loading{sources: slices.Clone(p.loading.sources)}
	program, err := c.vetLoaded(l)
	if err != nil {
		return err
	}
	mask := program.disk.info.Mask
	if _, tool := m.tools[program.disk.id]; tool {
		mask = label.AllPrivs
	}
	caller := p.Process
	if p.loading.script && p.began { // licenses reach only trusted code, unless labsh was told to run it
		caller.Lics = 0
	}
	q, censorUmask, _ := check.Exec(&caller, check.Image{ // vetLoaded has acted on any refusal
		File: &program.File, Mask: mask, Bare: c.bare(image, name, program),
	})
	var cause *object
	for _, o := range l.sources {
		if !o.Label.Leq(q.Label) && o.Label.IsLattice() || cause == nil && !o.Label.Leq(p.Label) {
			q.Label, cause = q.Label.Join(o.Label), o
		}
	}
	if p.filtered { // which could fake the results of a trusted program's calls
		q.Caps, q.Lics = 0, 0
	}
	if q.Caps != 0 {
		if err := image.Secure(); err != nil {
			return err
		}
	}
	if censorUmask {
		c.t.fs.umask = 0o022
	}
	if p.program = path.Base(name); strings.HasPrefix(name, "/proc/") || strings.HasPrefix(name, "/dev/fd/") {
		p.program = path.Base(program.name)
	}
	return c.enterProgram(q, program, cause)
}

// vetLoaded checks the files that the kernel has mapped: the program, which it
// returns, and the dynamic linker.
func (c *call) vetLoaded(l *loading) (*object, error) {
	m := c.m
	fd, err := m.keep(unix.Open(kernel.ProcPath(c.p.pid, "exe"), unix.O_PATH|unix.O_CLOEXEC, 0))
	if err != nil {
		return nil, err
	}
	exe, link, err := m.fileAt(fd)
	if err != nil {
		return nil, err
	}
	regions, err := kernel.ReadMaps(c.p.pid)
	if err != nil {
		return nil, err
	}
	files, seen := []*state.File{exe}, map[kernel.Mapped]bool{}
	for _, r := range regions {
		if seen[r.Mapped] {
			continue
		}
		if seen[r.Mapped] = true; r.Path == strings.ReplaceAll(link, "\n", `\012`) && m.shownAs(exe, r.Mapped) {
			continue
		}
		f, err := m.openPath(r.Path)
		if err != nil || !m.shownAs(f, r.Mapped) {
			return nil, errSwapped
		}
		files = append(files, f)
	}
	c.deferred = l
	defer func() { c.deferred = nil }()
	var program *object
	for _, f := range slices.Backward(files) {
		program = m.onDisk(f)
		if err := cmp.Or(m.reread(program), c.visitAbove(f)); err != nil {
			return nil, err
		}
		if err := l.add(c, program, "run"); err != nil {
			return nil, err
		}
		c.p.space.put(mapping{object: program, inode: f.Stat.Ino})
	}
	return program, nil
}

// shownAs reports whether f has the numbers of a line of /proc/PID/maps. On
// btrfs and overlayfs those are not what stat gives, so the kernel is asked.
func (m *monitor) shownAs(f *state.File, want kernel.Mapped) bool {
	id := f.ID()
	if id.Ino == want.Inode && (id.Dev == want.Device || m.mappedDevices[id.Dev] == want.Device) {
		return true
	}
	got, err := kernel.ShownAs(f.FD)
	if err == nil && got.Inode == id.Ino {
		m.mappedDevices[id.Dev] = got.Device
	}
	return err == nil && got.Device == want.Device && got.Inode == want.Inode
}

// enterProgram makes the caller q, which is running program.
func (c *call) enterProgram(q check.Process, program, cause *object) error {
	m, p := c.m, c.p
	before := p.Full
	if m.Frozen && p == m.root && !p.began {
		q.Fix = label.Frozen
	}
	if p.namedAt = before.Label; cause != nil && cause.kind == "directory" {
		p.namedAt = q.Label
	}
	p.Process, p.space.highest = q, label.Bottom
	m.setLabel(p, q.Label)
	p.began, p.everNochk, p.undumpable, p.siglab = true, q.Caps.Has(label.NoChk), false, 0
	for _, e := range p.files {
		e.checked = false
	}
	if cause != nil {
		p.since = "it ran " + m.display(cause)
		if cause.kind == "directory" {
			p.since = "it went through " + m.display(cause)
		}
	}

	class := audit.Processes
	if before.Label != label.Bottom || q.Label != label.Bottom {
		class |= audit.Changes
	}
	if q.Caps != 0 {
		class |= audit.Privilege
	}
	if !c.audits(class) {
		return nil
	}
	r := m.recordOf(p, class, c.name, m.processNode(p))
	r.Before, r.After, r.Source, r.Detail = &before, new(p.Full), new(r.Object), program.name
	if cause != nil {
		r.Source = new(m.node(cause))
	}
	return m.record(p, r)
}

package execve

import (
	"cmp"
	"errors"
	"path"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// ErrSwapped says that the kernel found another file than the one that was judged.
var ErrSwapped = errors.New("its path led elsewhere by the time the kernel read it")

// Finish judges the program that the kernel has loaded, and gives the stopped process
// its new label. After hold.ErrBusy it can be run again. After any other error the
// process must be killed. The result says that the user has been told of a failed drop.
func (j Judge) Finish() (announced bool, err error) {
	p := j.act.P
	image, name, err := j.readImage()
	if err != nil {
		return false, err
	}
	if p.Loading == nil || name != p.Loading.Name {
		return false, ErrSwapped
	}
	if err := j.rooms.Family.RefreshCredentials(j.act.T); err != nil {
		return false, err
	}
	l := &object.Loading{Sources: slices.Clone(p.Loading.Sources)}
	program, err := j.vetLoaded(l)
	if err != nil {
		return false, err
	}
	mask := program.Disk.Info.Mask
	if j.rooms.Labels.IsTool(program) {
		mask = label.AllPrivs
	}
	before, obstacle := p.Label, j.obstacleToDrop(image, name, program)
	next := j.act.Exec(program, l.Sources, mask, obstacle == rule.NoObstacle)
	if next.Privileged() {
		if err := image.Secure(); err != nil {
			return false, err
		}
	}
	p.Program = path.Base(name)
	if strings.HasPrefix(name, "/proc/") || strings.HasPrefix(name, "/dev/fd/") {
		p.Program = path.Base(program.Disk.Path)
	}
	if err := next.Enter(j.act.StaysFrozen(program, image.FirstOperand, j.first.Frozen)); err != nil {
		return false, err
	}
	if !p.Loading.MeantToDrop || p.Label == label.Bottom {
		return false, nil
	}
	j.rooms.Reporter.AnnounceNoDrop(p, p.Label.Join(before), obstacle)
	return true, nil
}

// readImage returns what the kernel has put on the new program's stack, and the name recorded there.
func (j Judge) readImage() (*kernel.Image, string, error) {
	t := j.act.T
	regs, err := t.Registers()
	if err != nil {
		return nil, "", err
	}
	if !t.Process.Began { // it still has the signal mask of the thread that spawned it
		if err := t.SetSignalMask(j.first.Mask); err != nil {
			return nil, "", err
		}
	}
	if !regs.Native() {
		return nil, "", errors.New("32-bit programs cannot be supervised")
	}
	image, err := kernel.ReadImage(t.Memory(), regs.Stack())
	if err != nil {
		return nil, "", err
	}
	name, err := image.Name()
	return image, name, err
}

// vetLoaded checks the files that the kernel has mapped, and returns the program.
func (j Judge) vetLoaded(l *object.Loading) (*object.Object, error) {
	files, err := j.mappedFiles()
	if err != nil {
		return nil, err
	}
	j.act.Deferred = l
	defer func() { j.act.Deferred = nil }()
	walker, rules := j.rooms.Paths.WalkerFor(j.act.T, j.caller), j.rooms.Rules.For(j.act)
	var o *object.Object
	for _, f := range slices.Backward(files) {
		o = j.rooms.Labels.OnDisk(f)
		if err := cmp.Or(j.rooms.Labels.Reread(o), walker.VisitAbove(f), rules.UseOpen(f.FD, check.ReadOnly, "run")); err != nil {
			return nil, err
		}
		if err := j.act.Loads(l, o, "run"); err != nil {
			return nil, err
		}
		j.act.P.Space.Put(object.Mapping{Object: o, Inode: f.Stat.Ino})
	}
	return o, nil
}

// mappedFiles opens the new program, and after it the dynamic linker if there is one.
func (j Judge) mappedFiles() ([]*state.File, error) {
	h, paths, pid := j.rooms.Hold, j.rooms.Paths, j.act.P.PID
	fd, err := h.Keep(unix.Open(kernel.ProcPath(pid, "exe"), unix.O_PATH|unix.O_CLOEXEC, 0))
	if err != nil {
		return nil, err
	}
	exe, link, err := h.FileAt(fd)
	if err != nil {
		return nil, err
	}
	regions, err := kernel.ReadMaps(pid)
	if err != nil {
		return nil, err
	}
	files, seen := []*state.File{exe}, map[kernel.Mapped]bool{}
	for _, r := range regions {
		if seen[r.Mapped] {
			continue
		}
		seen[r.Mapped] = true
		if r.Path == strings.ReplaceAll(link, "\n", `\012`) && paths.ShownAs(exe, r.Mapped) {
			continue
		}
		f, err := h.OpenPath(r.Path)
		if err != nil || !paths.ShownAs(f, r.Mapped) {
			return nil, ErrSwapped
		}
		files = append(files, f)
	}
	return files, nil
}

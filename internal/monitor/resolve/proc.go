package resolve

import (
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// ShownAs reports whether f has the numbers of a line of /proc/PID/maps. On
// btrfs and overlayfs those are not what stat gives, so the kernel is asked.
func (rs *Resolver) ShownAs(f *state.File, want kernel.Mapped) bool {
	id := f.ID()
	if id.Ino == want.Inode && (id.Dev == want.Device || rs.mappedDevices[id.Dev] == want.Device) {
		return true
	}
	got, err := kernel.ShownAs(f.FD)
	if err == nil && got.Inode == id.Ino {
		rs.mappedDevices[id.Dev] = got.Device
	}
	return err == nil && got.Device == want.Device && got.Inode == want.Inode
}

// splitProc returns the thread that a path in /proc is about, or 0, and the
// path within that thread's directory.
func splitProc(path string) (tid int, within string) {
	within = strings.TrimPrefix(path, "/proc/")
	first, rest, _ := strings.Cut(within, "/")
	tid, err := strconv.Atoi(first)
	if err != nil {
		return 0, within
	}
	if task, ok := strings.CutPrefix(rest, "task/"); ok {
		_, rest, _ = strings.Cut(task, "/")
	}
	return tid, rest
}

func insideProcess(path string) bool {
	tid, _ := splitProc(path)
	return tid != 0
}

// ProcObject returns the object for a path on a proc file system.
func (rs *Resolver) ProcObject(path string) *object.Object {
	closed := func(why string) *object.Object { return object.Rigid(object.KindFile, path, label.No, why) }
	if path != "/proc" && !strings.HasPrefix(path, "/proc/") {
		return closed("it is a second mount of /proc")
	}
	tid, within := splitProc(path)
	top, _, _ := strings.Cut(within, "/")
	switch {
	case within == "kcore" || within == "kmsg" || within == "net/unix" || within == "locks" && !rs.terms.DataOnly:
		return closed("it shows data of every label")
	case tid == 0 || top == "net":
		return object.Rigid(object.KindFile, path, label.Bottom, "")
	}
	p := rs.family.Member(tid)
	if p == nil && !rule.DescribesOnly(top) {
		o := closed("it belongs to a process outside the session")
		o.Hushed = true
		return o
	}
	o := object.Rigid(object.KindProcess, path, label.Bottom, "")
	o.Hushed = p == nil
	o.Stream, o.ProcFile = false, true
	o.Proc = &object.ProcFile{TID: tid, Process: p, FDInfo: top == "fdinfo"}
	o.Proc.Paths = !rs.terms.DataOnly && (top == "maps" || top == "smaps" || top == "numa_maps")
	if p != nil {
		o.Proc.Space, o.Owner = p.Space, p.UID
	}
	return o
}

func (rs *Resolver) refreshProc(o *object.Object) error {
	now, p := o.Full, o.Proc.Process
	switch {
	case p == nil:
		// Whoever is traced may be in another session, with a labelled command line.
		if s, err := kernel.ReadStatus(o.Proc.TID); err == nil && (s.Tracer != 0 || s.Dead() && s.NoNewPrivs) {
			now.Label, o.Why = label.No, "its process may be in another session"
		}
	case p.Loading != nil:
		rs.world.RecallTrapped(nil, func(t *object.Thread) bool { return t.Process == p && t.Flight.Execs })
		if p.Loading != nil { // its new program has yet to be judged
			return hold.ErrBusy
		}
		return hold.ErrAgain
	default:
		// What was once read into the file's buffer may still be there.
		now.Label = now.Label.Join(fileLabel(p, o.Proc))
		now.Caps, now.Lics = p.Caps, p.Lics
		if o.Proc.FDInfo {
			now.Label = now.Label.Join(rs.world.Highest)
		}
		if o.Proc.Paths {
			l, err := rs.mappedPathsLabel(o.Proc.Space)
			if err != nil {
				return err
			}
			now.Label = now.Label.Join(l)
		}
	}
	if now != o.Full {
		o.Full, o.Changed = now, rs.world.Tick()
	}
	return nil
}

func fileLabel(p *object.Process, f *object.ProcFile) label.Label {
	if p.EverNochk {
		return label.Top
	}
	l := p.Label
	if f.Space != p.Space {
		l = l.Join(f.Space.Highest)
	}
	return l
}

// RightsIn returns the credentials for looking in a directory. A process may
// always look at its own descriptors, even after it has changed user.
func (sk Walker) RightsIn(dir string) *kernel.Credentials {
	if sk.t.Creds != sk.tracer.Own() && strings.HasPrefix(dir, "/proc/") {
		if tid, _ := splitProc(dir); tid != 0 && sk.family.Member(tid) == sk.p {
			return sk.tracer.Own()
		}
	}
	return sk.t.Creds
}

// jump follows one of the links under /proc/PID that lead to an open file
// rather than to a name.
func (w *walker) jump() error {
	link := w.ProcObject(w.File.Path)
	if err := w.by.Visit(link); err != nil {
		return err
	}
	tid, within := splitProc(w.File.Path)
	owner := w.family.Member(tid)
	if owner == nil || owner.Gone || strings.HasPrefix(within, "ns/") || strings.HasPrefix(within, "map_files/") {
		return unix.EACCES
	}
	if number, ok := strings.CutPrefix(within, "fd/"); ok {
		n, _ := strconv.Atoi(number) // the kernel found it
		t := owner.LiveThread()
		if owner == w.p {
			t = w.t
			t.Flight.Use(n)
		}
		e, err := w.by.Descriptor(t, n)
		if err == unix.EBADF {
			return unix.ENOENT
		} else if err != nil {
			return err
		}
		w.Via = e.Description
	}
	fd, err := w.lookup(0)
	if err == nil {
		w.File, _, err = w.hold.FileAt(fd)
	}
	switch {
	case err != nil:
		return err
	case w.Via == nil:
		return w.VisitAbove(w.File)
	case w.Via.ID != w.File.ID():
		return unix.ESTALE
	case w.Via.Under != nil:
		return w.by.Visit(w.Via.Under)
	}
	return nil
}

// VisitAbove applies RD to the directories that hold a file found without them.
func (sk Walker) VisitAbove(f *state.File) error {
	if f.Path == "" {
		return nil
	}
	dir, err := sk.NearestDirectory(f.Path)
	if err != nil {
		return err
	}
	return sk.VisitFrom(dir.Guard)
}

package monitor

import (
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// A procFile is a file under /proc/PID, and has the label of that process.
type procFile struct {
	tid     int
	process *process // nil for one outside the session
	space   *space   // mem, environ and maps stay with the memory they were opened on
	paths   bool     // shows where mapped files now are
	fdinfo  bool     // shows seek pointers, locks and much else that any process may have set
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

// procObject returns the object for a path on a proc file system.
func (m *monitor) procObject(path string) *object {
	closed := func(why string) *object { return rigid("file", path, label.No, why) }
	if path != "/proc" && !strings.HasPrefix(path, "/proc/") {
		return closed("it is a second mount of /proc")
	}
	tid, within := splitProc(path)
	top, _, _ := strings.Cut(within, "/")
	switch {
	case within == "kcore" || within == "kmsg" || within == "net/unix" || within == "locks" && !m.DataOnly:
		return closed("it shows data of every label")
	case tid == 0 || top == "net":
		return rigid("file", path, label.Bottom, "")
	}
	p := m.member(tid)
	if p == nil && !describesOnly(top) {
		o := closed("it belongs to a process outside the session")
		o.hushed = true
		return o
	}
	o := rigid("process", path, label.Bottom, "")
	o.hushed = p == nil
	o.Stream, o.ProcFile = false, true
	o.proc = &procFile{tid: tid, process: p, fdinfo: top == "fdinfo"}
	o.proc.paths = !m.DataOnly && (top == "maps" || top == "smaps" || top == "numa_maps")
	if p != nil {
		o.proc.space, o.Owner = p.space, p.UID
	}
	return o
}

// describesOnly lists what ps and the like may see of a process outside.
func describesOnly(name string) bool {
	switch name {
	case "", "task", "stat", "statm", "status", "cmdline", "comm", "cgroup", "limits", "wchan", "loginuid",
		"sessionid", "oom_score", "oom_score_adj", "oom_adj", "schedstat", "cpuset":
		return true
	}
	return false
}

func (m *monitor) refreshProc(o *object) error {
	now, p := o.Full, o.proc.process
	switch {
	case p == nil:
		// Whoever is traced may be in another session, with a labelled command line.
		if s, err := kernel.ReadStatus(o.proc.tid); err == nil && (s.Tracer != 0 || s.Dead() && s.NoNewPrivs) {
			now.Label, o.why = label.No, "its process may be in another session"
		}
	case p.loading != nil:
		m.recall(nil, func(t *thread) bool { return t.process == p && t.flight.execs })
		if p.loading != nil { // its new program has yet to be judged
			return errBusy
		}
		return errAgain
	default:
		// What was once read into the file's buffer may still be there.
		now.Label = now.Label.Join(p.fileLabel(o.proc))
		now.Caps, now.Lics = p.Caps, p.Lics
		if o.proc.fdinfo {
			now.Label = now.Label.Join(m.highest)
		}
		if o.proc.paths {
			l, err := m.mappedPathsLabel(o.proc.space)
			if err != nil {
				return err
			}
			now.Label = now.Label.Join(l)
		}
	}
	if now != o.Full {
		o.Full, o.changed = now, m.tick()
	}
	return nil
}

func (p *process) fileLabel(f *procFile) label.Label {
	if p.everNochk {
		return label.Top
	}
	l := p.Label
	if f.space != p.space {
		l = l.Join(f.space.highest)
	}
	return l
}

// writableProc is the part of W and WRITE that only the monitor can see to: the
// label of a process file can be higher than that of what a write would reach.
func writableProc(p *process, f *procFile) error {
	q := f.process
	switch {
	case q == nil:
		return check.Forbid("it belongs to a process outside the session")
	case q.space != f.space:
		return check.Forbid("it was opened before its process began another program")
	}
	_, err := check.W(&p.Process, &check.File{Full: q.Full, Ceiling: label.Top, ProcFile: true})
	q.tuned = q.tuned || err == nil && p.Label != label.Bottom // as by oom_score_adj
	return err
}

// rightsIn returns the credentials for looking in a directory. A process may
// always look at its own descriptors, even after it has changed user.
func (c *call) rightsIn(dir string) *kernel.Credentials {
	if c.t.creds != &c.m.self && strings.HasPrefix(dir, "/proc/") {
		if tid, _ := splitProc(dir); tid != 0 && c.m.member(tid) == c.p {
			return &c.m.self
		}
	}
	return c.t.creds
}

// jump follows one of the links under /proc/PID that lead to an open file
// rather than to a name.
func (w *walker) jump() error {
	m := w.m
	link := m.procObject(w.file.Path)
	if err := w.visit(link); err != nil {
		return err
	}
	tid, within := splitProc(w.file.Path)
	owner := m.member(tid)
	if owner == nil || owner.gone || strings.HasPrefix(within, "ns/") || strings.HasPrefix(within, "map_files/") {
		return unix.EACCES
	}
	if number, ok := strings.CutPrefix(within, "fd/"); ok {
		n, _ := strconv.Atoi(number) // the kernel found it
		t := owner.liveThread()
		if owner == w.p {
			t = w.t
			t.flight.use(n)
		}
		e, err := m.entryOf(t, n)
		if err == unix.EBADF {
			return unix.ENOENT
		} else if err != nil {
			return err
		}
		w.via = e.description
	}
	fd, err := w.lookup(0)
	if err == nil {
		w.file, _, err = m.fileAt(fd)
	}
	switch {
	case err != nil:
		return err
	case w.via == nil:
		return w.visitAbove(w.file)
	case w.via.id != w.file.ID():
		return unix.ESTALE
	case w.via.under != nil:
		return w.visit(w.via.under)
	}
	return nil
}

// visitAbove applies RD to the directories that hold a file found without them.
func (c *call) visitAbove(f *state.File) error {
	if f.Path == "" {
		return nil
	}
	dir, err := c.m.nearestDirectory(f.Path)
	if err != nil {
		return err
	}
	return c.visitFrom(dir.guard)
}

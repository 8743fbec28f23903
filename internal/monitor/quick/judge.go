package quick

// The stages of an open that consult the monitor's tables. Each runs in a turn.

import (
	"path"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/rule"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// begin finds the caller, and the directory that its path begins at.
func (o *opening) begin() bool {
	r := &o.rooms
	o.caller, o.epoch, o.generation = r.World.Threads[int(o.call.TID)], r.Labels.Epoch(), r.Dir.Generation()
	if o.caller == nil || o.generation%2 != 0 {
		return false
	}
	p := o.caller.Process
	if o.rules, o.label = p.Rules, p.Label; !o.stillOrdinary() {
		return false
	}
	if o.hand.isLoop {
		r.Tracer.Pace(o.caller.Task)
	}
	if o.unseen = !r.Untrapped.ChecksLookups(p); !o.unseen && climbs(o.given) {
		return false
	}
	if path.IsAbs(o.given) {
		o.dir.FD, o.spelt = unix.AT_FDCWD, path.Clean(o.given)
	} else if o.parent = o.start(); o.parent != nil && o.passes(o.parent) {
		o.spelt = path.Join(o.parent.Path, o.given)
	} else {
		return false
	}
	return o.seesAsItIs(o.spelt)
}

// seesAsItIs reports whether nothing on a path is hidden from the caller, and the caller has no other version of the file.
func (o *opening) seesAsItIs(file string) bool {
	p, labels := o.caller.Process, o.rooms.Labels
	return p.Rules.Shows(file) && !o.rooms.Rules.StandsIn(file) && (!labels.Layers(p) || !labels.IsMultilevel(file))
}

// findParent identifies the directory that has been entered, and reports whether the caller may pass it.
func (o *opening) findParent() bool {
	if o.parent == nil {
		o.parent = o.rooms.Paths.Recognise(&o.dir)
	}
	return o.parent != nil && o.stillOrdinary() && o.passes(o.parent)
}

// start returns the directory that a relative path begins at, or nil.
func (o *opening) start() *object.Directory {
	r, t := &o.rooms, o.caller
	known := &t.FS.Directory
	var err error
	if o.at == unix.AT_FDCWD {
		// The descriptor lasts only until another thread asks for another directory.
		if o.dir.FD, err = r.Family.WorkingDirectory(t); err == nil && (!o.hand.isLoop || o.working.Load() > 0) {
			o.dir.FD, err = o.keep(unix.FcntlInt(uintptr(o.dir.FD), unix.F_DUPFD_CLOEXEC, 0))
		}
	} else {
		e := t.Process.Files[o.at]
		if e == nil || e.FileType != unix.S_IFDIR || e.Locked || e.In.Disk == nil || e.In.Disk.Remote {
			return nil
		}
		known = &e.Directory
		o.dir.FD, err = o.keep(r.Tracer.Copy(t.Task, o.at))
	}
	if err != nil {
		return nil
	}
	return r.Paths.Recall(known, o.dir.FD)
}

// stillOrdinary reports whether the caller has the monitor's rights, nothing is to be
// recorded of it, and no label or rule has changed nor any file moved since the first turn.
func (o *opening) stillOrdinary() bool {
	r, t := &o.rooms, o.caller
	p := t.Process
	return !t.Dead && p.Began && p.Loading == nil && r.Tracer.HasOwnRights(t.Task) && r.Labels.Epoch() == o.epoch && p.Rules == o.rules && p.Label == o.label &&
		!r.Ledger.Audits(p, audit.Descriptors) && !r.Ledger.AuditsLookups(p) && !r.World.AnyExclusive()
}

// passes reports whether the caller may go through dir, and those above it, without rising.
func (o *opening) passes(dir *object.Directory) bool {
	p := o.caller.Process
	for g := dir.Guard; g != nil; g = g.Above() {
		if l, refusal := check.RD(&p.Process, &g.File); refusal != nil || l != p.Label || g.Disk.Info.Poison != 0 {
			return false
		}
	}
	return !dir.Proc && !dir.Disk.Remote
}

// answerMissing fails an open whose path leads nowhere. That tells the caller what a look-up would.
func (o *opening) answerMissing() bool {
	defer o.unguard(o.guard())
	allowed := o.consult(func() bool {
		if o.linked {
			return o.findParent()
		} else if o.unseen {
			return o.stillOrdinary()
		}
		dir := o.rooms.Paths.DirectoryNamed(path.Dir(o.spelt))
		return dir != nil && o.passes(dir) && o.stillOrdinary()
	})
	if allowed {
		o.listener.Fail(o.call.ID, unix.ENOENT)
		o.hand.tid.Store(0)
	}
	return allowed
}

// admit judges the file that has been found by where it is, before it is opened.
func (o *opening) admit() bool {
	r, f := &o.rooms, &o.file
	// A file on its directory's mount is local and outside /proc, if the directory is.
	if !o.findParent() || o.parent.Stat.Mnt_id != f.Stat.Mnt_id || f.Stat.Nlink == 0 {
		return false
	}
	if f.Path = o.parent.Child(o.last); rule.TracesKernel(f) || f.Path != o.spelt && !o.seesAsItIs(f.Path) {
		return false
	}
	a := r.Engine.NewAct(o.caller, o.caller.Process, "open")
	return r.Rules.For(&a).Allows(f, check.MayRead)
}

// give judges the file by its label, and answers the call with it. The loop begins no event until the
// descriptor is in the monitor's table, and the monitor has closed its own.
func (o *opening) give() bool {
	// The read of a labelled file is recorded, and that may halt a process, as only the loop's events can.
	if o.info.Label == label.Bottom && o.parent.Guard == nil {
		defer o.unguard(o.guard())
	} else if o.hand.isLoop {
		o.beginAlone()
		defer o.endAlone()
	} else {
		return false
	}
	defer o.closeAll()
	var e *object.Entry
	if !o.consult(func() bool { e = o.entry(); return e != nil }) {
		return false
	}
	// A watcher could tell if the monitor's close were the last, so the answer then waits for that.
	watched := o.rooms.World.Terms.DataOnly && o.rooms.World.Watching
	fd, err := o.listener.Give(o.call.ID, o.file.FD, o.flags&unix.O_CLOEXEC != 0, !watched)
	if err != nil {
		return false
	}
	if watched {
		o.closeAll()
		o.listener.Return(o.call.ID, int64(fd))
	}
	o.hand.tid.Store(0)
	return o.consult(func() bool {
		o.caller.Land()
		o.caller.Trapped()
		o.rooms.Tables.Install(o.caller, fd, e)
		o.rooms.Peers.Schedule()
		return true
	})
}

// entry returns what the monitor is to remember of the caller's new descriptor, or nil if it may not simply have it.
func (o *opening) entry() *object.Entry {
	r, p := &o.rooms, o.caller.Process
	if !o.stillOrdinary() || !o.passes(o.parent) {
		return nil
	}
	inode := r.Labels.OnDisk(&o.file)
	r.Labels.Adopt(inode, o.info, o.generation)
	if l, refusal := check.R(&p.Process, &inode.File); refusal != nil || l != p.Label || !inode.Label.Leq(l) || o.info.Poison != 0 {
		return nil
	}
	d := r.Tables.OpenedAt(o.file.FD, &resolve.Place{Dir: o.parent, File: &o.file}, inode, o.flags)
	d.Permit(p.Rules, check.MayRead)
	a := r.Engine.NewAct(o.caller, p, "open")
	e := r.Untrapped.NewEntryQuietly(&a, d)
	if e != nil && o.hand.isLoop {
		r.Tracer.Tie(o.caller.Task)
	}
	return e
}

// Package memory records what a session maps, and keeps its System V segments.
// Data moves through a mapping without a call, so package flow raises along these records.
package memory

import (
	"slices"
	"strconv"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/family"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/store"
	"ixlab/internal/monitor/tracee"
	"ixlab/pkg/check"
)

// A Keeper answers for one session.
type Keeper struct {
	hold     *hold.Event
	tracer   *tracee.Tracer
	world    *object.World
	labels   *store.Labels
	family   *family.Tree
	paths    flow.Refresher
	segments map[int]*segment // those that the session has made, by ID
}

// New returns a keeper with no segments.
func New(h *hold.Event, tr *tracee.Tracer, wo *object.World, st *store.Labels, fam *family.Tree, paths flow.Refresher) *Keeper {
	return &Keeper{hold: h, tracer: tr, world: wo, labels: st, family: fam, paths: paths, segments: map[int]*segment{}}
}

// Pin returns a copy of o with a handle that lasts as long as a mapping needs
// it. Being O_PATH, the handle keeps no lock and does not count as a writer.
func (k *Keeper) Pin(o *object.Object) (*object.Object, error) {
	if o.Disk == nil {
		return o, nil
	}
	fd, err := k.labels.Handle(o)
	if err != nil {
		return nil, err
	}
	pinned := *o
	pinned.Disk = new(*o.Disk)
	pinned.Disk.Holder = nil
	pinned.Disk.FD, err = unix.Openat(k.hold.OwnFDs, strconv.Itoa(fd), unix.O_PATH|unix.O_CLOEXEC, 0)
	return &pinned, err
}

// Record notes the mapping that t asks for, if it is allowed and an earlier one
// does not cover it. Otherwise it closes the handle that Pin made.
func (k *Keeper) Record(t *object.Thread, mp object.Mapping, allowed bool) {
	s := t.Process.Space
	k.family.Limit(s)
	if mp.Access == object.MapsDormant { // an mprotect under way could make it writable unchecked
		k.world.RecallTrapped(t, func(u *object.Thread) bool { return u.Process.Space == s && u.Flight.Protects })
	}
	if old, ok := s.Mappings[mp.Object.Key()]; allowed && (!ok || old.Access <= mp.Access) {
		s.Put(mp)
	} else if d := mp.Pinned(); d != nil {
		unix.Close(d.FD)
	}
}

// recallForks makes sure that no fork under way copies a mapping of t's without its record.
func (k *Keeper) recallForks(t *object.Thread) {
	s := t.Process.Space
	k.world.RecallTrapped(t, func(u *object.Thread) bool { return u.Process.Space == s && u.Flight.Forks })
}

// Share notes that the caller maps anonymous memory, which its future children will share.
func (k *Keeper) Share(a *flow.Act) error {
	t := a.T
	k.recallForks(t)
	// One object stands for all that has been mapped since the last fork.
	if s := t.Process.Space; s.OwnShared == nil || s.Mappings[s.OwnShared.Key()].Object == nil {
		s.OwnShared = k.world.SharedMemory(t.Process)
		k.Record(t, object.Mapping{Object: s.OwnShared, Access: object.MapsWrite}, true)
	}
	t.Flight.Maps = true
	return a.Witness.Mapping(a.P, object.Mapping{Object: a.P.Space.OwnShared, Access: object.MapsWrite})
}

// MakeWritable is W on each file that has a shared, read-only mapping in a range of the caller's memory.
func (k *Keeper) MakeWritable(a *flow.Act, start, length uint64) error {
	s := a.P.Space
	a.T.Flight.Protects = true
	var dormant []object.Mapping
	for _, mp := range s.Mappings {
		if mp.Access == object.MapsDormant {
			dormant = append(dormant, mp)
		}
	}
	if dormant == nil {
		return nil
	}
	regions, known := k.family.Regions(s)
	// Another thread could move any mapping into the range.
	anywhere := len(a.P.Threads) > 1 || len(s.Processes) > 1
	for _, mp := range dormant {
		if known && !slices.ContainsFunc(regions, func(r kernel.Region) bool {
			return r.Shared && mp.ShownAs(r) && (anywhere || r.End > start && r.Start-min(r.Start, start) < length)
		}) {
			continue
		}
		if err := k.paths.Refresh(mp.Object); err != nil {
			return err
		}
		if err := a.Verdict(check.Overwrite(&mp.Object.File), "overwrite", mp.Object); err != nil {
			return err
		}
		if err := a.Assign(mp.Object); err != nil {
			return err
		}
		mp.Access = object.MapsWrite
		if err := a.Witness.Mapping(a.P, mp); err != nil {
			return err
		}
		s.Put(mp)
	}
	return nil
}

package confine

// The names in the places that an inspector has charge of. copies.go and standin.go
// see to the contents.

import (
	"errors"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/inspect"
	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/fence"
	"ixlab/internal/state"
	"ixlab/pkg/check"
)

// An inspection is the inspector of a session, and what the keeper notes for it, by path.
type inspection struct {
	inspect.Inspector
	fence    *fence.Fence // of the inspector's rules, if it has any
	reporter *explain.Reporter
	began    time.Time
	made     map[string]identity // the transient files that the session has made
	sealed   map[string]*sealedCopy
	standIns map[string]*standIn // those that a process may still be writing
	private  map[string]privateFile
}

// An identity tells a file from a later one with the same inode number.
type identity struct {
	id   state.ID
	born unix.StatxTimestamp
}

func identify(f *state.File) identity { return identity{f.ID(), f.Stat.Btime} }

// Inspect gives the session an inspector, if that is not nil. Its rules stand in for the first set.
func (k *Keeper) Inspect(inspector inspect.Inspector, reporter *explain.Reporter) {
	if inspector == nil {
		return
	}
	k.inspection = &inspection{
		Inspector: inspector, reporter: reporter, began: time.Now(),
		made: map[string]identity{}, sealed: map[string]*sealedCopy{}, standIns: map[string]*standIn{}, private: map[string]privateFile{},
	}
	k.takeInspectorsRules()
}

func (k *Keeper) takeInspectorsRules() {
	if in := k.inspection; in != nil && in.Rules() != nil {
		in.fence = fence.New(in.Rules(), k.dir.Logical)
	}
}

// handling returns how the regular file at a path is handled, without refusing anything.
func (j Judge) handling(path string) inspect.Handling {
	if j.keeper.inspection == nil {
		return inspect.Elsewhere
	}
	handling, _ := j.keeper.inspection.Admit(path, inspect.Write)
	return handling
}

// admit asks the inspector about an act on the file f, which is nil if the path is free. It returns
// the judge to ask about the path rules there. Direct says that no review would follow the act.
func (j Judge) admit(path string, f *state.File, act inspect.Act, direct bool, verb string) (Judge, error) {
	in := j.keeper.inspection
	if in == nil || path == "" {
		return j, nil
	}
	handling, err := in.Admit(path, act)
	switch {
	case handling == inspect.Elsewhere:
		return j, nil
	case err != nil:
		// A path rule that refuses it too has the more exact reason.
		j.inspected = true
		if d := j.denial(func(fe *fence.Fence) *check.Denial { return fe.Rules.Use(path, check.MayAddName, 0) }); d != nil {
			return j, j.refuse(d, verb)
		}
	case direct && handling == inspect.Reviewed:
		err = errors.New("it can only be replaced, so that its contents are checked first")
	case handling == inspect.Transient && f != nil && f.Type() == unix.S_IFREG && in.made[path] != identify(f):
		if stale := time.Unix(f.Stat.Ctime.Sec, int64(f.Stat.Ctime.Nsec)).Before(in.began); !stale || act != inspect.Remove {
			err = errors.New("it belongs to a git that runs outside this session")
		}
	}
	j.inspected = true
	return j, j.objection(path, err, verb)
}

// objection refuses a call for the inspector's reason, if there is one.
func (j Judge) objection(path string, reason error, verb string) error {
	if reason == nil {
		return nil
	}
	return j.refuse(&check.Denial{Path: path, Other: reason.Error(), Origin: check.GitGuard}, verb)
}

// admitUse is admit for an act on an existing file that needs those rights.
func (j Judge) admitUse(f *state.File, need check.Rights, verb string) (Judge, error) {
	in := j.keeper.inspection
	if in == nil || need&check.Changes == 0 {
		return j, nil
	}
	in.unseal(f)
	switch {
	case in.isStandIn(f):
		j.inspected = true
		return j, nil
	case need&check.Changes == check.MaySetattr:
		return j.admit(f.Path, f, inspect.Setattr, false, verb)
	}
	return j.admit(f.Path, f, inspect.Write, true, verb)
}

// Redate comes before the checks of a call that gives f the present time. If the path
// rules refuse that, and the inspector knows that the caller loses nothing, the refusal is not announced.
func (j Judge) Redate(f *state.File) {
	if in := j.keeper.inspection; in != nil && in.IsRedated(f.Path) && !j.Allows(f, check.MaySetattr) {
		j.act.Quiet = true
	}
}

// admitMove is admit for a rename of f. The inspector's rules serve only if both paths are in its charge.
func (j Judge) admitMove(f *state.File, to string, replaced *state.File, exchange bool) (Judge, error) {
	leave, arrive := inspect.Remove, inspect.Write
	if f.Type() != unix.S_IFREG || exchange {
		leave, arrive = inspect.MakeOther, inspect.MakeOther
	}
	source, err := j.admit(f.Path, f, leave, false, "move")
	if err != nil {
		return j, err
	}
	target, err := j.admit(to, replaced, arrive, false, "move a file to")
	j.inspected = source.inspected && target.inspected
	return j, err
}

// Moved notes that f has left its path for another, or with "" that it has been removed.
func (j Judge) Moved(f *state.File, to string) {
	in := j.keeper.inspection
	if in == nil {
		return
	}
	var private privateFile
	if s := in.sealed[f.Path]; s != nil && s.target == to {
		private, s.private = s.private, privateFile{}
	}
	delete(in.made, f.Path)
	in.dropSeal(f.Path)
	for _, path := range [...]string{f.Path, to} {
		if s := in.standIns[path]; s != nil {
			s.Close()
			delete(in.standIns, path)
		}
	}
	in.setPrivate(f.Path, privateFile{})
	in.setPrivate(to, private)
	if to != "" {
		j.noteMade(f, to)
	}
}

func (j Judge) noteMade(f *state.File, path string) {
	if j.handling(path) == inspect.Transient {
		j.keeper.inspection.made[path] = identify(f)
	}
}

// admitName is admit for a new name of the given type, which no review would follow.
func (j Judge) admitName(path string, fileType uint32) (Judge, error) {
	act := inspect.MakeOther
	switch fileType {
	case unix.S_IFREG:
		act = inspect.Write
	case unix.S_IFDIR:
		act = inspect.MakeDirectory
	case unix.S_IFLNK:
		act = inspect.MakeLink
	}
	return j.admit(path, nil, act, act == inspect.Write, "make")
}

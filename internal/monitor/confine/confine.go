// Package confine applies the path rules to a session's calls.
//
// A process is under no rules, one set, or several, if a labsh that joined the session
// has added its own. Package fence answers for one set. This package asks each set what
// a call needs, and refuses the call at the first denial. A process under no rules pays
// one comparison at each check.
package confine

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/fdtable"
	"ixlab/internal/monitor/fence"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/store"
	"ixlab/internal/monitor/tracee"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// A Keeper has every set of rules that a process of the session is under.
type Keeper struct {
	dir    *state.Dir
	hold   *hold.Event
	tracer *tracee.Tracer
	world  *object.World
	labels *store.Labels
	fds    *fdtable.Tables

	fences map[*check.Rules]*fence.Fence
	masks  Masks // nil if the session has none

	holder       Holder       // or nil
	pendingFence *fence.Fence // of its rules

	inspection *inspection // nil if the session has no inspector
}

// New returns the keeper of a session that has no rules yet.
func New(dir *state.Dir, h *hold.Event, tr *tracee.Tracer, wo *object.World, st *store.Labels, fds *fdtable.Tables) *Keeper {
	return &Keeper{dir: dir, hold: h, tracer: tr, world: wo, labels: st, fds: fds, fences: map[*check.Rules]*fence.Fence{}}
}

// Confine puts p under further rules. Whoever gave the rules also chose where p's
// standard output and error go, so p needs no rule to write there.
func (k *Keeper) Confine(p *object.Process, rules *check.Rules, sharedMemory bool) {
	fe := fence.New(rules, k.dir.Logical)
	fe.Covered, fe.Overlaid, fe.CanRise = k.dir.IsCovered, k.dir.IsOverlaid, p.Ceiling != label.Bottom
	if sharedMemory {
		fe.AllowSharedMemory(k.dir.Path())
	}
	for _, fd := range [...]int{unix.Stdout, unix.Stderr} {
		e, err := k.fds.EntryOf(p.LiveThread(), fd)
		if err != nil || !e.Writable || e.Out.Disk == nil {
			continue
		}
		if own, err := k.tracer.Borrow(p.LiveTask(), fd); err == nil {
			k.spare(fe, e.Description, own)
		}
	}
	rules.Outer, p.Rules, k.fences[rules] = p.Rules, rules, fe
	k.world.Step(p)
}

// Spare is for the standard output or error d of a command that joins the session through p. The monitor has it as own.
func (k *Keeper) Spare(p *object.Process, d *object.Description, own int) {
	if p.Rules != nil && d.Writable && d.Out.Disk != nil {
		k.spare(k.fences[p.Rules], d, own)
	}
}

func (k *Keeper) spare(fe *fence.Fence, d *object.Description, own int) {
	fe.Give(own, check.MayAppend)
	if d.FileType != unix.S_IFREG || !k.labels.Appends(d.Out) {
		fe.Give(own, check.MayWrite)
	}
}

// Replace puts other rules in the place of the session's own, for every process.
func (k *Keeper) Replace(own, with *check.Rules) {
	fe := k.fences[own]
	fe.Enforce(with)
	k.takeInspectorsRules()
	delete(k.fences, own)
	k.fences[with] = fe
	for narrower := range k.fences {
		if narrower.Outer == own {
			narrower.Outer = with
		}
	}
	for _, p := range k.world.Processes {
		if p.Rules == own {
			p.Rules = with
		}
		k.world.Step(p)
	}
}

// mostSets bounds the work that a process can make for each of its calls.
const mostSets = 16

// Narrow is Confine at p's own request. If confines is set, p may change only what the list allows.
func (k *Keeper) Narrow(p *object.Process, list []check.PathRule, confines bool) error {
	sets := 0
	for rules := p.Rules; rules != nil; rules = rules.Outer {
		sets++
	}
	rules, err := check.NewRules(list, confines)
	if err != nil || sets >= mostSets {
		return unix.EINVAL
	}
	k.Confine(p, rules, false)
	return nil
}

// Sweep removes what the session has left in /dev/shm. It runs when the session has ended.
func (k *Keeper) Sweep() {
	for _, fe := range k.fences {
		fe.Sweep()
	}
}

// A Judge applies the caller's rules to one call.
type Judge struct {
	keeper *Keeper
	act    *flow.Act

	pending   bool // see Pending
	inspected bool // the call is in the inspector's charge, whose rules may stand in for the first set
}

// For returns the judge of a call.
func (k *Keeper) For(a *flow.Act) Judge { return Judge{keeper: k, act: a} }

func (j Judge) unconfined() bool { return j.act.P.Rules == nil }

// A question is put to one set of rules. The answer is nil if the set allows the act.
type question func(*fence.Fence) *check.Denial

// denial asks each set of rules that the caller is under, and returns the first denial.
func (j Judge) denial(ask question) *check.Denial {
	for rules := j.act.P.Rules; rules != nil; rules = rules.Outer {
		fe := j.keeper.fences[rules]
		if j.pending && rules.Outer == nil {
			fe = j.keeper.pendingFence
		} else if j.inspected && rules.Outer == nil && j.keeper.inspection.fence != nil {
			fe = j.keeper.inspection.fence
		}
		if d := ask(fe); d != nil {
			return d
		}
	}
	return nil
}

// require refuses the call if any set of rules denies it.
func (j Judge) require(verb string, ask question) error {
	if d := j.denial(ask); d != nil {
		return j.refuse(d, verb)
	}
	return nil
}

func (j Judge) refuse(d *check.Denial, verb string) error {
	refusal := d.Refusal()
	if j.act.P.Rules.Outer == nil { // with several sets, a flag might not reach the one that denies
		refusal.Reason += j.act.RuleHint(d)
	}
	if d.Arrives {
		verb += " a file to"
	}
	return j.act.Verdict(refusal, verb, object.Thing(d.Path))
}

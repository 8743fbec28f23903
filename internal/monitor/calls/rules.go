package calls

// Package confine applies the path rules. These are its checks in the handlers' terms.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/inspect"
	"ixlab/internal/monitor/confine"
	"ixlab/internal/monitor/object"
	"ixlab/internal/state"
	"ixlab/pkg/check"
)

// Confine puts the first process under the session's rules.
func (sv *Server) Confine(p *object.Process, rules *check.Rules, sharedMemory bool) {
	sv.confinement.Confine(p, rules, sharedMemory)
}

// ReplaceRules changes the session's own rules, for labsh --grant.
func (sv *Server) ReplaceRules(own, with *check.Rules) { sv.confinement.Replace(own, with) }

// Inspect gives the session an inspector, if that is not nil.
func (sv *Server) Inspect(inspector inspect.Inspector) {
	sv.confinement.Inspect(inspector, sv.reporter)
}

// SettleAll gives effect to what the session's processes wrote last, once they have gone.
func (sv *Server) SettleAll(meanwhile func()) { sv.confinement.SettleAll(meanwhile) }

// Sweep runs when the session has ended.
func (sv *Server) Sweep() { sv.confinement.Sweep() }

func (c *call) rules() confine.Judge { return c.confinement.For(&c.Act).Pending(c.pending) }

// LookUp is for resolve.Caller.
func (c *call) LookUp(file string) error { return c.rules().LookUp(file) }

func (c *call) mayUse(f *state.File, need check.Rights, verb string) error {
	return c.rules().Use(f, need, verb)
}

func (c *call) allows(f *state.File, need check.Rights) bool { return c.rules().Allows(f, need) }

func (c *call) mayChangeOpen(fd int) error { return c.rules().ChangeOpen(fd) }

func (c *call) accessRuled(t *target, mode int) error { return c.rules().Access(t.File, mode) }

func (c *call) mayMove(e *object.Entry, fd int, writing bool) error {
	return c.rules().Transfer(e, fd, writing)
}

// mayTouch checks an act on a target. One that is open may have moved since.
func (c *call) mayTouch(t *target, need check.Rights, verb string) error {
	if t.entry == nil {
		return c.rules().Use(t.File, need, verb)
	}
	return c.rules().UseOpen(t.File.FD, need, verb)
}

// obeyPathRules applies the path rules to opening an existing file. It checks no label.
func (o *opening) obeyPathRules(inode *object.Object) error {
	allowed, err := o.rules().Open(o.File, inode, o.Via, o.flags)
	o.judged = o.judged || allowed
	return err
}

func (o *opening) mayCreate(file string) (err error) {
	o.judged, err = o.rules().Create(file, o.flags)
	return err
}

// standIn has the open go to the session's own version of a file whose contents are reviewed.
func (o *opening) standIn() error {
	return o.rules().StandIn(&o.Place, o.flags, o.mode, func() error {
		pl := o.NewPlan()
		if err := o.writeName(&pl, &o.Place, unix.S_IFREG); err != nil {
			return err
		}
		o.flags &^= unix.O_EXCL
		return pl.Commit()
	})
}

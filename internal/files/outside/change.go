package outside

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"

	"ixlab/internal/files/policy"
	"ixlab/internal/raised"
	"ixlab/internal/state"
	"ixlab/internal/wire"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// Want is what to change about a file. A nil field stays as it is, so the zero
// Want asks for nothing, and is neither checked nor audited.
type Want struct {
	Label *label.Full
	// Downgrade allows a Label that does not dominate the old one, or follows NO.
	Downgrade                bool
	Append, Blind, Transmute *bool
}

// Modes returns the part of w that concerns the file's modes.
func (w Want) Modes() policy.Modes {
	return policy.Modes{Append: w.Append, Blind: w.Blind, Transmute: w.Transmute}
}

func (w Want) empty() bool { return w.Label == nil && w.Modes() == policy.Modes{} }

// Change is one file's part in a call of Apply.
type Change struct {
	File *state.File
	// Plan says what is wanted, given the file as it is. It runs under the lock,
	// so nothing can change the label between the two.
	Plan func(now state.Info) (Want, error)
	// Remember keeps the label for the file's path too, should the file be replaced.
	Remember bool

	// Apply fills these in. After is Before if the change was refused.
	Before, After state.Entry
	Err           error

	want     Want
	identity string
	release  string // the detail of its record, if it is a downgrade with a reason
	movedTo  string // for a Move
}

// Prepare does the part of Apply's work that needs no lock. Calling it is optional.
func (c *Change) Prepare() {
	if c.identity == "" {
		c.identity = c.File.Identity()
	}
}

// Apply checks, audits and makes the changes, as if one after the other. It
// takes the lock once for many, so callers keep their batches short. A dry run
// only checks. A refusal matches both *wire.Error and *check.Refusal.
func (a *Admin) Apply(changes []Change, dryRun bool) {
	a.cache = NewCache(a.Dir)
	if dryRun {
		for i := range changes {
			a.decide(&changes[i], true)
		}
		return
	}
	for len(changes) > 0 {
		group := changes[:a.independent(changes)]
		changes = changes[len(group):]
		committed := false
		files := make([]state.ID, len(group))
		for i := range group {
			files[i] = group[i].File.ID()
		}
		err := a.Dir.RelabelFiles(files, func() error {
			a.commit(group)
			committed = true
			return nil
		})
		for i := range group {
			switch c := &group[i]; {
			case err == nil || c.Err != nil:
			case !committed:
				c.Err = err
			case c.After != c.Before:
				c.Err = fmt.Errorf("the label has changed, but a live session may not know: %w", err)
			}
		}
	}
}

// independent returns how many of the first changes can be decided before any
// of them is stored.
func (a *Admin) independent(changes []Change) int {
	if a.Dir.Config().TrustedExtensions { // it looks at the directory's label, and may run a script
		return 1
	}
	seen := make(map[state.ID]struct{}, len(changes))
	for i := range changes {
		if seen[changes[i].File.ID()] = struct{}{}; len(seen) == i {
			return i // a hard link, or one file named twice
		}
	}
	return len(changes)
}

// commit writes the records first: a crash can leave a record of a change that
// was not made, but never a change with no record.
func (a *Admin) commit(group []Change) {
	for i := range group {
		a.decide(&group[i], false)
	}
	err := a.tellSessions(group)
	if err == nil {
		err = a.record(group)
	}
	if err != nil {
		for i := range group {
			if c := &group[i]; !c.want.empty() && c.Err == nil {
				c.After, c.Err = c.Before, fmt.Errorf("not changed: %w", err)
			}
		}
		return
	}
	var failed []Change
	for i := range group {
		if c := &group[i]; !c.want.empty() && c.Err == nil {
			if c.Err = a.store(c); c.Err != nil {
				failed = append(failed, *c)
			}
		}
	}
	_ = a.record(failed) // each already carries the error that matters
	for i := range group {
		c := &group[i]
		if t := c.File.Type(); c.Remember && c.Err == nil && (t == unix.S_IFREG || t == unix.S_IFDIR) && c.File.Stat.Nlink > 0 {
			if err := a.Dir.Remember(c.File.Path, c.After.Label); err != nil {
				c.Err = fmt.Errorf("it has the label, but would lose it if it were replaced: %w", err)
			}
		}
	}
}

// tellSessions precedes storing the labels, which a session may be unable to read for itself.
func (a *Admin) tellSessions(group []Change) error {
	var notes []raised.Note
	for i := range group {
		if c := &group[i]; !c.want.empty() && c.Err == nil {
			notes = append(notes, raised.Note{Dev: c.File.ID().Dev, Ino: c.File.ID().Ino, Label: c.After.Label})
		}
	}
	return raised.TellAll(a.Dir.Path(), notes...)
}

func (a *Admin) store(c *Change) error {
	reached := c.Before
	if c.lowers() && c.Before.Label != label.No {
		no := c.Before
		no.Label = label.No
		if err := a.cache.Store(c.File, no); err != nil {
			c.After = reached
			return err
		}
		reached = no
	}
	var err error
	if c.After.Label != c.Before.Label {
		err = a.Dir.Reconsider(c.File.Path, c.After.Label)
	}
	if err == nil {
		err = a.cache.Store(c.File, c.After)
	}
	if err != nil {
		if c.After = reached; reached != c.Before {
			err = fmt.Errorf("left labelled NO: %w", err)
		}
	}
	return err
}

func (c *Change) lowers() bool { return check.Lowers(c.Before.Label, c.After.Label) }

func (a *Admin) decide(c *Change, dryRun bool) {
	now := a.cache.Describe(c.File)
	c.Before, c.After = now.Entry, now.Entry
	if c.want, c.Err = c.Plan(now); c.Err != nil || c.want.empty() {
		return
	}
	next, err := a.check(c.File, now, c.want)
	// Where a store is likely to fail, find out before the log says that it is done.
	if dryRun || !now.Stored && (now.Reason != "" || c.File.Path == "") {
		if refusal, ok := errors.AsType[*check.Refusal](err); !ok || refusal.Rule != check.RuleSealed && refusal.Rule != check.RuleOwner {
			if unstorable := a.Dir.Storable(c.File); unstorable != nil {
				err = unstorable
			}
		}
	}
	if err == nil && !dryRun {
		err = a.describeRelease(c, next.Label)
	}
	if err != nil {
		c.Err = a.explain(err)
		return
	}
	c.After = next
}

// describeRelease reads the file, if it is to fall to l for a reason.
func (a *Admin) describeRelease(c *Change, l label.Label) (err error) {
	if a.actor.Reason != "" && check.Lowers(c.Before.Label, l) {
		c.release, err = policy.Release(c.File, a.actor.Reason)
	}
	return err
}

func (a *Admin) check(f *state.File, now state.Info, want Want) (next state.Entry, err error) {
	next = now.Entry
	if want.Label != nil {
		actor, decide := a.actor, policy.DecideDowngrade
		if !want.Downgrade {
			if decide = policy.Decide; now.Label == label.No {
				actor.Process.Caps &^= label.Extern // with it, any label could follow NO
			}
		}
		if next, err = decide(a.Dir, actor, f, now, *want.Label); err != nil {
			return next, err
		}
	}
	if want.Modes() == (policy.Modes{}) {
		return next, nil
	}
	if !next.Trusted() { // the modes may change before privileges come, or after they go
		now.Full = next.Full
	}
	if want.Label != nil {
		now.Problem = nil // the damaged label is being replaced
	}
	modes, err := policy.DecideModes(&a.actor.Process, f, now, want.Modes())
	next.Append, next.Blind, next.Transmute = modes.Append, modes.Blind, modes.Transmute
	return next, err
}

// refusal is a check's answer in the form that the monitor gives it.
type refusal struct {
	reply *wire.Error
	cause *check.Refusal
}

func (r refusal) Error() string   { return r.reply.Error() }
func (r refusal) Unwrap() []error { return []error{r.reply, r.cause} }

func (a *Admin) explain(err error) error {
	r, ok := errors.AsType[*check.Refusal](err)
	if !ok {
		return err
	}
	errno := unix.EPERM
	if r.Kind == check.ELAB {
		errno = unix.EACCES
	}
	return refusal{&wire.Error{Errno: errno, Cause: r.Explain(a.Dir.Names())}, r}
}

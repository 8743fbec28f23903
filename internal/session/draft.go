package session

// Pending files and drafts: beginning them with the private home, and saying at the end what waits.

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/draft"
	"ixlab/internal/home"
	"ixlab/internal/home/layer"
	"ixlab/internal/monitor"
	"ixlab/internal/state"
	"ixlab/pkg/check"
)

// mergeDraft has a draft imply a private home.
func (o *Options) mergeDraft() error {
	switch p := o.merged; {
	case !o.Draft || p.Private():
	case p.Get("home") == "shared":
		return fmt.Errorf("a draft needs a private home, and %s asks for a shared one", p.Options["home"][0].Origin)
	default:
		p.Set("home", "private", p.Options["draft"][0].Origin)
	}
	return nil
}

// beginWork runs before the private home is put in place, and adds a draft to its plan. The rules are those for the real files.
func (o *Options) beginWork(dir *state.Dir, cfg *monitor.Config, plan *home.Plan, rules *check.Rules) error {
	switch o.project = plan.Project; {
	case o.Draft && o.inner == nil:
		return fmt.Errorf("a draft needs user namespaces, which are refused here (%w); nothing was run", o.noNamespace)
	case o.Draft && cfg.User != nil:
		return errors.New("--draft cannot go with --user, since only its own user can apply a draft")
	case cfg.User != nil:
		return nil
	}
	obeyed, err := o.obeyed(rules)
	if err == nil {
		o.work, err = draft.Begin(layer.In(dir.Path()).Of(plan.UID, plan.Project), obeyed, o.Draft)
	}
	if err != nil {
		return fmt.Errorf("cannot keep changes pending: %w", err)
	}
	plan.Drafts = o.work.Overlays

	// A name that a raised process has chosen is as high as that process.
	names, began := cfg.DataOnly || cfg.Ceiling.Leq(cfg.Output), fileTime()
	o.summary.add(func() []string {
		waiting, err := o.work.End()
		lines := append(waiting.Summary(names), draft.BuildSummary(o.project, began, waiting, names)...)
		if err != nil && names {
			first, _, _ := strings.Cut(err.Error(), "\n")
			lines = append(lines, "what is pending could not all be put in order: "+first)
		} else if err != nil {
			lines = append(lines, "what is pending could not all be put in order; `labsh --diff` says why")
		}
		return lines
	})
	return nil
}

// fileTime returns the time that a file would be given now.
func fileTime() time.Time {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_REALTIME_COARSE, &now) // every kernel has that clock
	return time.Unix(now.Unix())
}

// obeyed returns the obeyed paths, or none where no change to them can be held back.
func (o *Options) obeyed(rules *check.Rules) (draft.Obeyed, error) {
	if o.inner == nil || o.Permissive {
		return draft.NewObeyed(o.project, rules, nil)
	}
	return draft.NewObeyed(o.project, rules, o.merged.ObeyedOrigins())
}

// rulesInView takes the rules for the real files, and returns the session's. In a draft an obeyed file is like any other.
func (o *Options) rulesInView(real *check.Rules) (*check.Rules, error) {
	rules, err := o.view.Rules(real)
	if err != nil || !o.Draft {
		return rules, err
	}
	obeyed, err := o.obeyed(rules)
	return obeyed.Lenient, err
}

// holdWork runs when the private home is in place, with the session's rules.
func (o *Options) holdWork(dir *state.Dir, cfg *monitor.Config, rules *check.Rules) error {
	if o.Draft {
		if len(o.work.Overlays) > 1 { // the project's overlay lies between it and its repository
			cfg.Env = append(cfg.Env, "GIT_DISCOVERY_ACROSS_FILESYSTEM=1")
		}
		return nil
	}
	obeyed, err := o.obeyed(rules)
	if err != nil || o.work == nil || obeyed.Strict == nil {
		return err
	}
	holder, err := o.work.Hold(dir, obeyed, o.inner)
	if err != nil {
		return fmt.Errorf("cannot show what is pending: %w", err)
	}
	cfg.Holder = holder
	return nil
}

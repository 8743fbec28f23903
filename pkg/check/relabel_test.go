package check_test

import (
	"errors"
	"os"
	"strings"
	"testing"

	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

func TestRelabel(t *testing.T) {
	named := func(s string) label.Label {
		f, err := (*label.Names)(nil).Parse(s)
		if err != nil {
			t.Fatal(err)
		}
		return f.Label
	}
	type r = check.Relabelling
	noUpgrade := func(r *r) { r.Clearance.Upgrade = false }
	noDowngrade := func(r *r) { r.Clearance.Downgrade = false }
	cleared := func(r *r) { r.Clearance.Ceiling = named("internal") }
	under := func(s string) func(*r) { return func(r *r) { r.Directory = named(s) } }
	for _, c := range []struct {
		old, new string
		change   func(*r)
		refusal  string
	}{
		{"internal", "secret", noDowngrade, ""},
		{"internal", "secret", noUpgrade, "from internal to secret needs authority to upgrade"},
		{"secret", "internal", noUpgrade, ""},
		{"secret", "internal", noDowngrade, "from secret to internal needs authority to downgrade"},
		{"pii", "secret", noDowngrade, "authority to downgrade"},
		{"secret", "NO", noUpgrade, "authority to upgrade"},
		{"secret", "NO", noDowngrade, ""},
		{"NO", "top", noDowngrade, "authority to downgrade"},
		{"NO", "internal", cleared, ""},
		{"public", "internal", cleared, ""},
		{"public", "secret", cleared, "the new label secret is outside the user's range, which ends at internal"},
		{"secret", "public", cleared, "its label secret is outside the user's range"},
		{"secret", "NO", cleared, "its label secret is outside the user's range"},
		{"public", "pii", func(r *r) { r.Ceiling = named("secret") }, "above the file system's ceiling secret"},
		{"public", "secret,pii", under("secret"), ""},
		{"public", "NO", under("secret"), ""},
		{"public", "pii", under("secret"), "its directory is labelled secret, which the new label pii does not dominate"},
		{"public", "top", under("NO"), "its directory is labelled NO"},
		{"public", "pii", func(r *r) { r.Populated = true }, "not empty"},
		{"public", "pii", func(r *r) { r.HardLinked = true }, "hard links"},
		{"public", "NO", func(r *r) { r.InUse = true }, "open in another process"},
		{"pii", "pii", func(r *r) { r.Clearance, r.InUse = check.Clearance{}, true }, ""},
	} {
		change := r{Old: named(c.old), New: named(c.new), Ceiling: label.Top,
			Clearance: check.Clearance{Ceiling: label.Top, Upgrade: true, Downgrade: true}}
		if err := check.Relabel(change, nil); err != nil {
			t.Errorf("%s to %s with nothing in the way: %v", c.old, c.new, err)
		}
		c.change(&change)
		err := check.Relabel(change, nil)
		if refusal, refused := errors.AsType[*check.Refusal](err); refused != (c.refusal != "") ||
			refused && !strings.Contains(refusal.Explain(nil), c.refusal) {
			t.Errorf("%s to %s: got %v, want %q", c.old, c.new, err, c.refusal)
		}
	}
}

func TestRelabelScript(t *testing.T) {
	if err := check.RelabelScript(0, "fine", nil); err != nil {
		t.Error(err)
	}
	for want, err := range map[string]error{
		"vetoed it: not today":            check.RelabelScript(1, "not today", nil),
		"vetoed it: exit status 3":        check.RelabelScript(3, "", nil),
		"no verdict: file does not exist": check.RelabelScript(0, "", os.ErrNotExist),
	} {
		if err == nil || !strings.HasSuffix(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

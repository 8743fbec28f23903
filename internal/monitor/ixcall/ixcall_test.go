package ixcall

import (
	"testing"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/ledger"
	"ixlab/internal/monitor/object"
	"ixlab/internal/state"
	"ixlab/internal/wire"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"ixlab/test/testenv"
)

type noLog struct{}

func (noLog) Write(...audit.Record) error { return nil }
func (noLog) Global() audit.Mask          { return 0 }
func (noLog) Off() bool                   { return false }
func (noLog) Poison(uint8) audit.Mask     { return 0 }

// imagine returns a call of a public process that has no descriptors, and is only imagined.
func imagine(t *testing.T, terms object.Terms) Call {
	dir := testenv.Must(state.OpenAt(t.TempDir() + "/state"))
	t.Cleanup(func() { dir.Close() })
	r := &Rooms{Dir: dir, World: object.NewWorld(terms, nil), Reporter: explain.New(terms, dir.Names())}
	r.Ledger = ledger.New(noLog{}, r.Reporter, func(*object.Object) string { return "" })
	p := &object.Process{Space: new(object.Space)}
	p.Ceiling = label.Top
	act := flow.New(r.World, r.Ledger, r.Reporter, nil, nil, nil).NewAct(nil, p, "ix")
	act.Quiet = true
	return r.For(&act, nil)
}

func TestAProcessRaisesItselfButCannotFall(t *testing.T) {
	c, secret := imagine(t, object.Terms{Permissive: true}), label.Full{Label: testenv.Label("secret")}
	var reply wire.Reply
	testenv.OK(t, c.Perform(&wire.Request{Op: wire.Setplab, Label: &secret}, &reply))
	if err := c.Perform(&wire.Request{Op: wire.Setplab, Label: new(label.Full)}, &reply); !explain.IsRefused(err) {
		t.Errorf("lowering, even under --permissive: got %v, want a refusal", err)
	}
	testenv.OK(t, c.Perform(&wire.Request{Op: wire.Status}, &reply))
	if reply.Label != secret || reply.Since != "it set its own label" {
		t.Errorf("status: got %+v", reply)
	}
}

func TestBadRequests(t *testing.T) {
	for want, r := range map[error]wire.Request{unix.ENOSYS: {Op: "unheard of"}, unix.EINVAL: {Op: wire.Notify, On: true, Signal: 65}} {
		if err := imagine(t, object.Terms{}).Perform(&r, new(wire.Reply)); err != want {
			t.Errorf("%s: got %v, want %v", r.Op, err, want)
		}
	}
}

func TestVisible(t *testing.T) {
	pii, secret := testenv.Label("pii"), testenv.Label("secret")
	all := []state.ProcessInfo{{PID: 1, Label: label.Full{Label: pii}, Ceiling: label.Top}, {PID: 2, Label: label.Full{Label: secret}}}
	own := map[int]*object.Process{1: {Process: check.Process{CeilingLabel: secret}}}
	seen, joined := visible(&check.Process{Ceiling: label.Top}, all, own)
	if len(seen) != 2 || seen[0].Ceiling != label.Top || joined != pii.Join(secret) {
		t.Errorf("with no ceiling: got %+v at %v", seen, joined)
	}
	seen, joined = visible(&check.Process{Ceiling: pii}, all, own)
	if len(seen) != 1 || seen[0].PID != 1 || seen[0].Ceiling != label.No || joined != pii {
		t.Errorf("with a ceiling of pii: got %+v at %v", seen, joined)
	}
}

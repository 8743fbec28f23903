package check_test

import (
	"testing"

	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

func TestExec(t *testing.T) {
	exec := func(p *check.Process, f *check.File, mask label.Priv, bare bool) answer {
		q, censor, err := check.Exec(p, check.Image{File: f, Mask: mask, Bare: bare})
		if q.UID != p.UID {
			t.Errorf("exec changed the user to %d", q.UID)
		}
		a := process(q, err)
		if censor {
			a.labels += ", umask censored"
		}
		return a
	}
	const all = label.AllPrivs
	low, licensed, plain := proc("public", "top"), proc("- gxp", "top"), file("public", "top")
	runSteps(t, []step{
		{"keeps the label, loosens", exec(proc("Fe000", "secret", secretCeiling), plain, all, false), "e000 under secret at secret", ""},
		{"drops", exec(proc("secret", "secret", secretCeiling), plain, all, true), "0000 under secret at secret, umask censored", ""},
		{"nothing to drop", exec(low, plain, all, true), "0000 under top at public", ""},
		{"drops to the program", exec(proc("pii", "top"), file("secret", "top"), all, true), "e000 under top at public, umask censored", ""},
		{"R disregards fixity and nochk", exec(proc("n nF", "top"), file("n e000", "top"), all, false), "n n e000 under top at public", ""},
		{"above the ceiling", exec(proc("n n", "internal"), file("n e000", "top"), all, false), "e000 under internal at public", "exec" + ceilingCause},
		{"NO", exec(low, file("NO", "top"), all, false), "0000 under top at public", "exec" + noCause},
		{"sealed", exec(low, file("NO", "top", isSealed), all, false), "0000 under top at public", "exec" + sealedCause},
		{"untrusted code gets nothing", exec(proc("guxnlp guxnlp", "top"), plain, all, false), "0000 under top at public", ""},
		{"capabilities need a license", exec(low, file("guxnlp", "top"), all, false), "0000 under top at public", ""},
		{"inherited licenses", exec(licensed, file("gxn", "top"), all, false), "gx gxp 0000 under top at public", ""},
		{"a license alone is trust", exec(licensed, file("- n", "top"), all, false), "- gxp 0000 under top at public", ""},
		{"self-licensing is limited", exec(low, file("guxnlp guxnlp", "top"), all, false), "uxn - 0000 under top at public", ""},
		{"the mask limits capabilities", exec(licensed, file("gxn n", "top"), label.Log, false), "g gxp 0000 under top at public", ""},
		{"masked out is untrusted", exec(licensed, file("gxn n", "top"), 0, false), "0000 under top at public", ""},
	})
}

func TestInodeCalls(t *testing.T) {
	p, plain, blind := proc("public", "internal"), file("public", "top"), file("public", "top", isBlind)
	sealed, stranger := file("public", "top", isSealed), proc("public", "top", asStranger)
	const needExtern = "chmod EPRIV [T <= T(p)] it needs privilege extern (license x)"
	runSteps(t, []step{
		{"unlink", verdict(check.Unlink(stranger, plain, file("Fe000", "top"))), "", ""},
		{"unlink sealed", verdict(check.Unlink(p, plain, sealed)), "", "unlink" + sealedCause},
		{"unlink from sealed", verdict(check.Unlink(p, sealed, plain)), "", "unlink" + sealedCause},
		{"unlink trusted", verdict(check.Unlink(proc("guxnlp", "top"), plain, file("n", "top"))), "", "unlink" + trustedCause},
		{"unlink own from blind", verdict(check.Unlink(p, blind, plain)), "", ""},
		{"unlink another's from blind", verdict(check.Unlink(proc("public", "top", asRoot), blind, plain)), "",
			"unlink EPERM [p owns f] only its owner may remove it from a blind directory"},
		{"unlink above the ceiling", verdict(check.Unlink(p, plain, file("secret", "top"))), "", "unlink" + ceilingCause},
		{"unlink NO", verdict(check.Unlink(p, plain, file("NO", "top"))), "", "unlink" + noCause},
		{"unlink with nochk", verdict(check.Unlink(proc("n", "public"), plain, file("NO", "top"))), "", ""},

		{"chown", verdict(check.Chown(p, check.ChownRequest{ChangesOwner: true})), "", ""},
		{"chown setuid to the same", verdict(check.Chown(p, check.ChownRequest{SetID: true})), "", ""},
		{"chown setuid", verdict(check.Chown(proc("public", "top", asRoot), check.ChownRequest{SetID: true, ChangesOwner: true})), "",
			"chown EPERM [allowed in a session] a setuid or setgid file cannot change owner or group"},

		{"mode of sealed", verdict(check.Chmode(p, sealed, true, false)), "", "chmod" + sealedCause},
		{"mode of trusted", verdict(check.Chmode(p, file("n", "top"), true, false)), "", "chmod" + trustedCause},
		{"mode of another's", verdict(check.Chmode(stranger, plain, true, false)), "", "chmod" + ownerCause},
		{"append-only", verdict(check.Chmode(p, blind, true, true)), "", ""},
		{"make blind", verdict(check.Chmode(p, plain, false, true)), "", needExtern},
		{"end blindness", verdict(check.Chmode(p, blind, false, false)), "", needExtern},
		{"make blind with extern", verdict(check.Chmode(proc("x", "top", asRoot), plain, false, true)), "", ""},

		{"overwrite", verdict(check.Overwrite(plain)), "", ""},
		{"overwrite sealed", verdict(check.Overwrite(sealed)), "", "overwrite" + sealedCause},
		{"overwrite append-only", verdict(check.Overwrite(file("public", "top", isAppendOnly))), "", "overwrite EPERM [f is not append-only] it is append-only"},
	})
}

func TestWaitAndSignal(t *testing.T) {
	for _, c := range []struct {
		from, to string
		up       bool
	}{{"public", "secret", true}, {"secret", "secret", true}, {"secret", "public", false}, {"pii", "phi", false}} {
		from, to := lab(c.from), lab(c.to)
		if check.Wait(to, from) == c.up {
			t.Errorf("status from %s to %s: censored is %v", c.from, c.to, c.up)
		}
		if check.Signal(from, to, true) != c.up || !check.Signal(from, to, false) {
			t.Errorf("signal from %s to %s: wrong delivery", c.from, c.to)
		}
	}
}

func TestPrivilegeAndClearance(t *testing.T) {
	cleared := check.Clearance{Ceiling: lab("secret"), Lics: label.Log}
	start := func(l, ceiling string, lics label.Priv) answer {
		return verdict(check.Start(cleared, lab(l), lab(ceiling), lics))
	}
	runSteps(t, []step{
		{"has it", verdict(check.Need(proc("gx", "top"), label.Log)), "", ""},
		{"root with a license lacks it", verdict(check.Need(proc("x g", "top", asRoot), label.Log|label.Extern)), "",
			"privilege EPRIV [T <= T(p)] it needs privilege log (license g)"},
		{"setuid at bottom", verdict(check.SetID(proc("public", "top"))), "", ""},
		{"setuid with uarea", verdict(check.SetID(proc("u e000", "top"))), "", ""},
		{"setuid above bottom", verdict(check.SetID(proc("secret", "top"))), "", "setuid EPRIV [T <= T(p)] it needs privilege uarea (license u)"},
		{"forbid", verdict(check.Forbid("it mounts")), "", "session EPERM [allowed in a session] it mounts"},

		{"start", start("secret", "secret", label.Log), "", ""},
		{"start at YES", start("YES", "secret", 0), "", "session ELAB [L is a lattice value] YES is not a lattice value"},
		{"start under YES", start("public", "YES", 0), "", "session ELAB [L is a lattice value] YES is not a lattice value"},
		{"start above the clearance", start("public", "top", 0), "", "session ELAB [C(p) <= clearance] top is above the clearance secret"},
		{"start above the ceiling", start("secret", "internal", 0), "", "session" + ceilingCause},
		{"start with more licenses", start("public", "secret", label.Log|label.Extern), "",
			"session EPRIV [U(p) <= cleared licenses] the clearance does not include license x (extern)"},
	})
}

func TestRefusalText(t *testing.T) {
	site, err := label.NewNames([]label.Definition{{Name: "apollo", Label: lab("s0:c7")}})
	if err != nil {
		t.Fatal(err)
	}
	r := &check.Refusal{Check: "R", Rule: check.RuleProcessCeiling, Have: lab("s3:c7"), Limit: lab("internal")}
	for got, want := range map[string]string{
		r.Explain(site): "secret,apollo is above the ceiling internal",
		r.Error():       "R: secret,s0:c7 is above the ceiling internal",
		(&check.Refusal{Rule: 200}).Explain(site): "it fails rule(200)",
		check.Kind(200).String():                  "kind(200)",
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestPassingDoesNotAllocate(t *testing.T) {
	p, d, f, want := proc("pii", "top"), pointer("phi"), file("secret", "top"), full("top")
	passes := func(_ label.Label, err error) error { return err }
	if n := testing.AllocsPerRun(100, func() {
		_, read := check.Read(p, d, f)
		_, write := check.Write(p, d, f)
		_, _, exec := check.Exec(p, check.Image{File: f})
		_, setflab := check.Setflab(p, f, want)
		_, setplab := check.Setplab(p, &want, &want.Label)
		for _, err := range []error{
			read, write, exec, setflab, setplab,
			passes(check.R(p, f)), passes(check.RD(p, f)), passes(check.W(p, f)), passes(check.WRD(p, f)),
			passes(check.RS(p, d)), passes(check.WS(p, d, f, 2)), passes(check.Getplab(p)),
			check.P(check.Pex{}), check.Unlink(p, f, f), check.Chown(p, check.ChownRequest{}),
			check.Chmode(p, f, true, false), check.Overwrite(f), check.Need(p, 0),
		} {
			if err != nil {
				t.Fatal(err)
			}
		}
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

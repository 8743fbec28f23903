package check_test

import (
	"testing"

	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

func TestSetflabSteps(t *testing.T) {
	set := func(p *check.Process, f *check.File, want string) answer {
		return compact(check.Setflab(p, f, full(want)))
	}
	p, bounded, almighty := proc("public", "top"), proc("public", "internal"), proc("guxnlp", "top")
	plain, secret, no := file("public", "top"), file("secret", "top"), file("NO", "top")
	const lowers, fixity = "setflab ELAB [old L <= new L] going from secret to ", "setflab ELAB [F may change] "
	runSteps(t, []step{
		{"sealed", set(almighty, file("NO", "top", isSealed), "public"), "N", "setflab" + sealedCause},
		{"not the owner", set(proc("guxnlp", "top", asStranger), plain, "secret"), "0000", "setflab" + ownerCause},
		{"root", set(proc("public", "top", asRoot), plain, "secret"), "e000", ""},
		{"process file", set(almighty, file("public", "top", isProcFile), "secret"), "0000",
			"setflab ELAB [allowed in a session] a process file has the label of its process"},

		{"setpriv", set(proc("p", "top"), file("n", "top"), "x g"), "x g 0000", ""},
		{"trusted", set(proc("guxnl", "top"), file("n", "top"), "public"), "n - 0000", "setflab" + trustedCause},
		{"gives privileges", set(p, plain, "- n"), "0000", "setflab EPRIV [T <= T(p)] it needs privilege setpriv (license p)"},

		{"to YES", set(almighty, plain, "YES"), "0000", "setflab ELAB [L is a lattice value] YES is not a lattice value"},
		{"to undefined", set(almighty, no, "U"), "N", "setflab ELAB [L is a lattice value] U is not a lattice value"},
		{"from YES", set(almighty, file("YES", "top"), "secret"), "Y", fixity + "the label YES is constant"},
		{"to NO", set(p, secret, "NO"), "N", ""},
		{"to NO from above the ceiling", set(bounded, secret, "NO"), "e000", "setflab" + ceilingCause},
		{"NO to NO", set(almighty, no, "NO"), "N", "setflab" + noCause},
		{"from NO with extern", set(proc("x e000", "top"), no, "public"), "0000", ""},
		{"from NO", set(proc("gunlp", "top"), no, "top"), "N",
			"setflab ELAB [L(f) != NO] it is labelled NO, and changing that needs privilege extern (license x)"},
		{"down", set(almighty, secret, "internal"), "e000", lowers + "internal would lower the label"},
		{"sideways", set(p, secret, "pii"), "e000", lowers + "pii would lower the label"},
		{"nochk", set(proc("n 8000", "internal"), plain, "pii"), "00008000", ""},
		{"below the process", set(proc("secret", "top"), plain, "internal"), "0000",
			"setflab ELAB [L(p) <= L] the new label internal does not dominate the process's label secret"},
		{"above the ceiling", set(bounded, plain, "secret"), "0000", "setflab" + ceilingCause},

		{"constant", set(almighty, file("CN", "top"), "public"), "CN", fixity + "its label is constant"},
		{"to constant", set(almighty, plain, "C"), "0000", fixity + "no label can be made constant"},
		{"to rigid", set(almighty, plain, "R"), "0000", fixity + "only a stream can be made rigid"},
		{"a stream to rigid", set(p, file("public", "top", isStream), "R"), "R0000", ""},
		{"freeze", set(p, plain, "Fe000"), "Fe000", ""},
		{"frozen, by the owner", set(p, file("F", "top"), "secret"), "e000", ""},
		{"frozen, by root", set(proc("public", "top", asRoot), file("F", "top"), "secret"), "F0000",
			fixity + "its label is frozen, and only its owner can change that"},
		{"rigid stays rigid", set(proc("x", "top"), file("RN", "top"), "secret"), "Re000", ""},
		{"rigid", set(p, file("R", "top"), "secret"), "R0000",
			"setflab EPRIV [T <= T(p)] its label is rigid, and changing that needs privilege extern (license x)"},
	})
}

func TestSetplabSteps(t *testing.T) {
	set := func(p *check.Process, want, ceiling string) answer {
		var w *label.Full
		var c *label.Label
		if want != "" {
			w = new(full(want))
		}
		if ceiling != "" {
			c = new(lab(ceiling))
		}
		return process(check.Setplab(p, w, c))
	}
	p, setlic := proc("internal", "secret"), proc("l e000", "secret", secretCeiling)
	const same, special = "8000 under secret at public", "setplab ELAB [L is a lattice value] "
	runSteps(t, []step{
		{"nothing", set(proc("n gF", "top", secretCeiling), "", ""), "n g F0000 under top at secret", ""},
		{"gains a capability", set(setlic, "ln e000", ""), "l - e000 under secret at secret",
			"setplab EPRIV [T <= T(p)] a process cannot give itself capabilities"},
		{"sheds privileges", set(proc("xn gx", "top"), "n g", ""), "n g 0000 under top at public", ""},
		{"gains a license with setlic", set(setlic, "- g e000", ""), "- g e000 under secret at secret", ""},
		{"gains a license", set(p, "- g 8000", ""), same, "setplab EPRIV [T <= T(p)] it needs privilege setlic (license l)"},
		{"to YES", set(p, "YES", ""), same, special + "YES is not a lattice value"},
		{"to NO", set(p, "NO", ""), same, special + "NO is not a lattice value"},
		{"under YES", set(p, "", "YES"), same, special + "YES is not a lattice value"},
		{"under NO", set(p, "", "NO"), same, special + "NO is not a lattice value"},
		{"label and ceiling cross", set(p, "secret", "internal"), same, "setplab" + ceilingCause},
		{"down", set(p, "public", ""), same, "setplab ELAB [old L <= new L] going from internal to public would lower the label"},
		{"ceiling up", set(p, "", "top"), same, "setplab ELAB [L <= C(p)] top is above the ceiling secret"},
		{"both with setlic", set(setlic, "l 8000", "top"), "l - 8000 under top at public", ""},
		{"rigid", set(p, "R8000", ""), same, "setplab ELAB [F may change] the label of a process is loose or frozen"},
		{"constant", set(p, "C8000", ""), same, "setplab ELAB [F may change] the label of a process is loose or frozen"},
		{"up, and frozen", set(p, "Fe000", ""), "Fe000 under secret at public", ""},
		{"the ceiling takes the new label", set(p, "confidential", "confidential"), "c000 under confidential at confidential", ""},
	})
}

package check_test

import (
	"io"
	"testing"

	"ixlab/pkg/check"
)

func TestRead(t *testing.T) {
	read := func(p *check.Process, d *check.Descriptor, f *check.File) answer { return three(check.Read(p, d, f)) }
	low, secret := proc("public", "top"), file("secret", "top")
	runSteps(t, []step{
		{"sealed", read(proc("n", "top"), pointer("public", safeToRead), file("NO", "top", isSealed)), "public public NO", "READ" + sealedCause},
		{"blind", read(proc("n", "top"), pointer("public"), file("public", "top", isBlind)), "public public public",
			"READ ELAB [f is not blind] it is a blind directory, which cannot be listed"},
		{"safe", read(low, pointer("public", safeToRead), secret), "public public secret", ""},
		{"safe only to write", read(low, pointer("public", safeToWrite), secret), "secret secret secret", ""},
		{"nochk", read(proc("n", "public"), pointer("public"), file("NO", "top")), "public public NO", ""},
		{"nochk, not exempt", read(proc("n", "top"), pointer("public", notExempt), secret), "secret secret secret", ""},
		{"a license is no capability", read(proc("- n", "top"), pointer("public"), secret), "secret secret secret", ""},
		{"inequalities hold", read(proc("Fe000", "secret"), pointer("secret"), file("internal", "top")), "secret secret internal", ""},
		{"YES", read(proc("F", "public"), pointer("public"), file("YES", "top")), "public public YES", ""},
		{"NO", read(low, pointer("public"), file("NO", "top")), "public public NO", "READ" + noCause},
		{"NO under no ceiling", read(low, pointer("public"), file("NO", "YES")), "public public NO", "READ" + noCause},
		{"above the mount", read(proc("secret", "top"), pointer("secret"), file("secret", "internal")), "secret secret secret", "READ" + mountCause},
		{"above the ceiling", read(proc("public", "internal"), pointer("public"), secret), "secret secret secret", "READ" + ceilingCause},
		{"pointer above the ceiling", read(proc("public", "internal"), pointer("secret"), file("public", "top")), "secret secret public", "READ" + ceilingCause},
		{"frozen", read(proc("F", "top"), pointer("public"), secret), "secret secret secret", "READ" + frozenReader},
		{"frozen, only the pointer rises", read(proc("Fe000", "top"), pointer("public"), secret), "secret secret secret", ""},
		{"join of all three", read(proc("pii", "top"), pointer("phi"), secret), "secret,pii,phi secret,pii,phi secret", ""},
		{"no pointer", read(low, pointer("pii", noPointer), secret), "secret pii secret", ""},
	})
}

func TestWrite(t *testing.T) {
	write := func(p *check.Process, d *check.Descriptor, f *check.File) answer { return three(check.Write(p, d, f)) }
	high, d, public := proc("secret", "top"), pointer("public"), file("public", "top")
	runSteps(t, []step{
		{"sealed", write(proc("n e000", "top"), pointer("public", safeToWrite), file("public", "top", isSealed)), "secret secret public", "WRITE" + sealedCause},
		{"safe", write(high, pointer("public", safeToWrite), public), "secret public public", ""},
		{"safe only to read", write(high, pointer("public", safeToRead), public), "secret secret secret", ""},
		{"trusted", write(proc("guxnlp e000", "top"), d, file("- n", "top")), "secret secret public", "WRITE" + trustedCause},
		{"nochk", write(proc("n e000", "top"), d, public), "secret public public", ""},
		{"nochk, not exempt", write(proc("n e000", "top"), pointer("public", notExempt), public), "secret secret secret", ""},
		{"inequalities hold", write(proc("public", "secret"), d, file("Fe000", "top")), "public public secret", ""},
		{"YES stays, the pointer rises", write(high, d, file("CY", "top")), "secret secret YES", ""},
		{"loose YES stays too", write(high, d, file("YES", "top")), "secret secret YES", ""},
		{"NO", write(high, d, file("NO", "top")), "secret secret NO", "WRITE" + noCause},
		{"above the ceiling", write(proc("public", "internal"), d, file("secret", "top")), "public public secret", "WRITE" + ceilingCause},
		{"pointer above the ceiling", write(proc("public", "internal"), pointer("secret"), file("CY", "top")), "public secret YES", "WRITE" + ceilingCause},
		{"above the mount", write(high, d, file("public", "internal")), "secret secret secret", "WRITE" + mountCause},
		{"process file", write(high, d, file("public", "top", isProcFile)), "secret secret secret",
			"WRITE ELAB [L <= L(q)] secret is above the other process's label public"},
		{"process file that dominates", write(high, d, file("secret", "top", isProcFile)), "secret secret secret", ""},
		{"frozen", write(high, d, file("F", "top")), "secret secret public", "WRITE" + frozenFile},
		{"frozen, below the pointer", write(proc("public", "top"), pointer("secret"), file("F", "top")), "public secret public", "WRITE" + frozenFile},
		{"rigid stream", write(high, pointer("public", noPointer), file("R", "top", isStream)), "secret public public",
			"WRITE ELAB [L <= L(f)] its label is rigid at public and cannot rise to secret"},
		{"the file does not raise the pointer", write(proc("pii", "top"), pointer("phi"), file("secret", "top")), "pii pii,phi secret,pii,phi", ""},
		{"stream", write(high, pointer("phi", noPointer), file("pii", "top", isStream)), "secret phi secret,pii", ""},
		{"no pointer", write(high, pointer("phi", noPointer), file("pii", "top")), "secret phi secret,pii", ""},
	})
}

func TestR(t *testing.T) {
	low, secret := proc("public", "top"), file("secret", "top")
	runSteps(t, []step{
		{"sealed", one(check.R(proc("n", "top"), file("NO", "top", isSealed))), "public", "R" + sealedCause},
		{"nochk", one(check.R(proc("n", "public"), file("secret", "public"))), "public", ""},
		{"inequalities hold", one(check.R(proc("Fe000", "secret"), secret)), "secret", ""},
		{"YES", one(check.R(proc("F", "public"), file("YES", "top"))), "public", ""},
		{"NO", one(check.R(low, file("NO", "top"))), "public", "R" + noCause},
		{"above the mount", one(check.R(low, file("secret", "internal"))), "secret", "R" + mountCause},
		{"above the ceiling", one(check.R(proc("public", "internal"), secret)), "secret", "R" + ceilingCause},
		{"frozen", one(check.R(proc("F", "top"), secret)), "secret", "R" + frozenReader},
		{"rises", one(check.R(proc("pii", "top"), secret)), "secret,pii", ""},

		{"RD rises", one(check.RD(low, secret)), "secret", ""},
		{"RD passes a blind directory", one(check.RD(low, file("public", "top", isBlind))), "public", ""},
		{"RD fails with R", one(check.RD(proc("public", "internal"), secret)), "secret", "RD" + ceilingCause},
		{"RD holds nochk to the mount", one(check.RD(proc("n", "top"), file("secret", "internal"))), "public", "RD" + mountCause},
	})
}

func TestW(t *testing.T) {
	high := proc("secret", "top")
	runSteps(t, []step{
		{"sealed", one(check.W(proc("n", "top"), file("NO", "top", isSealed))), "NO", "W" + sealedCause},
		{"trusted", one(check.W(proc("guxnlp", "top"), file("n", "top"))), "public", "W" + trustedCause},
		{"nochk", one(check.W(proc("n e000", "top"), file("public", "public"))), "public", ""},
		{"inequalities hold", one(check.W(high, file("Fe000", "top"))), "secret", ""},
		{"YES", one(check.W(high, file("CY", "top"))), "YES", ""},
		{"process file", one(check.W(high, file("public", "top", isProcFile))), "secret", "W ELAB [L <= L(q)] secret is above the other process's label public"},
		{"NO", one(check.W(high, file("NO", "top"))), "NO", "W" + noCause},
		{"above the ceiling", one(check.W(proc("public", "internal"), file("secret", "top"))), "secret", "W" + ceilingCause},
		{"above the mount", one(check.W(high, file("public", "internal"))), "secret", "W" + mountCause},
		{"frozen", one(check.W(high, file("F", "top"))), "public", "W" + frozenFile},
		{"rises", one(check.W(high, file("pii", "top"))), "secret,pii", ""},

		{"WRD rises", one(check.WRD(high, file("public", "top"))), "secret", ""},
		{"WRD fails with W", one(check.WRD(high, file("F", "top"))), "public", "WRD" + frozenFile},
		{"WRD passes a blind directory", one(check.WRD(high, file("public", "top", isBlind))), "public", ""},
		{"WRD, blind and sealed", one(check.WRD(high, file("public", "top", isBlind, isSealed))), "public", "WRD" + sealedCause},
	})
}

func TestRS(t *testing.T) {
	low, secret := proc("public", "top"), pointer("secret")
	runSteps(t, []step{
		{"no pointer", one(check.RS(low, pointer("secret", noPointer))), "public", ""},
		{"nochk", one(check.RS(proc("n", "public"), secret)), "public", ""},
		{"safe", one(check.RS(low, pointer("secret", safeToRead))), "public", ""},
		{"inequalities hold", one(check.RS(proc("Fe000", "top"), secret)), "secret", ""},
		{"above the ceiling", one(check.RS(proc("public", "internal"), secret)), "secret", "RS" + ceilingCause},
		{"frozen", one(check.RS(proc("F", "top"), secret)), "secret", "RS" + frozenReader},
		{"rises", one(check.RS(proc("pii", "top"), secret)), "secret,pii", ""},

		{"getplab", one(check.Getplab(proc("public", "secret"))), "public", ""},
		{"getplab rises", one(check.Getplab(proc("public", "top", secretCeiling))), "secret", ""},
		{"getplab, frozen", one(check.Getplab(proc("F", "top", secretCeiling))), "secret", "getplab" + frozenReader},
	})
}

func TestWS(t *testing.T) {
	const seekHole = 4
	p, d, f := proc("pii", "top"), pointer("phi"), file("secret", "top")
	bounded := proc("public", "internal")
	runSteps(t, []step{
		{"sealed", one(check.WS(p, d, file("NO", "top", isSealed), io.SeekStart)), "phi", "WS" + sealedCause},
		{"no pointer", one(check.WS(p, pointer("phi", noPointer), f, io.SeekEnd)), "phi", ""},
		{"safe", one(check.WS(p, pointer("phi", safeToRead), f, io.SeekEnd)), "phi", ""},
		{"nochk", one(check.WS(proc("n", "top"), d, f, io.SeekEnd)), "phi", ""},
		{"nochk, not exempt", one(check.WS(proc("n", "top"), pointer("phi", notExempt), f, io.SeekEnd)), "secret", ""},
		{"from the start", one(check.WS(p, d, f, io.SeekStart)), "pii", ""},
		{"from here", one(check.WS(p, d, f, io.SeekCurrent)), "pii,phi", ""},
		{"from the end", one(check.WS(p, d, f, io.SeekEnd)), "secret,pii", ""},
		{"from the end, inequalities hold", one(check.WS(proc("public", "top"), pointer("public"), f, io.SeekEnd)), "secret", ""},
		{"to a hole", one(check.WS(p, d, f, seekHole)), "secret,pii,phi", ""},
		{"end of YES", one(check.WS(p, d, file("YES", "top"), io.SeekEnd)), "pii", ""},
		{"end of NO", one(check.WS(p, d, file("NO", "top"), io.SeekEnd)), "pii", "WS" + noCause},
		{"end above the ceiling", one(check.WS(bounded, pointer("public"), f, io.SeekEnd)), "secret", "WS" + ceilingCause},
		{"pointer above the ceiling", one(check.WS(bounded, pointer("secret"), f, io.SeekCurrent)), "secret", "WS" + ceilingCause},
		{"the start forgets even that", one(check.WS(bounded, pointer("secret"), f, io.SeekStart)), "public", ""},
	})
}

func TestP(t *testing.T) {
	const busy = "P ECONC [p = H(f)] "
	runSteps(t, []step{
		{"free", verdict(check.P(check.Pex{Pipe: true, OtherEnd: check.Pexed})), "", ""},
		{"held by another", verdict(check.P(check.Pex{State: check.Pexed})), "", busy + "another process has exclusive access to it"},
		{"being released by another", verdict(check.P(check.Pex{State: check.Unpexing})), "", busy + "another process has exclusive access to it"},
		{"held", verdict(check.P(check.Pex{State: check.Pexed, Holder: true})), "", ""},
		{"both ends held", verdict(check.P(check.Pex{State: check.Pexed, OtherEnd: check.Pexed, Holder: true, Pipe: true})), "", ""},
		{"one end held", verdict(check.P(check.Pex{State: check.Pexed, Holder: true, Pipe: true})), "", busy + "the other end of the pipe is not held exclusively"},
		{"being released", verdict(check.P(check.Pex{State: check.Unpexing, OtherEnd: check.Pexed, Holder: true, Pipe: true})), "",
			busy + "exclusive access to the pipe is being given up"},
	})
}

package state

import (
	"testing"

	"ixlab/test/testenv"
)

// The lines have the shapes found in SELinux's MLS, MCS and mcstrans files.
const setrans = `
Domain=Example
disable=0
s0=
s0=SystemLow
s15:c0.c1023=SystemHigh
s0:c0.c1023=Everything
s0-s15:c0.c1023=SystemLow-SystemHigh
Base=Sensitivity Levels
s1=Unclassified
s2=Secret
s2:c0=A
s2:c0-s2:c0,c1=Secret:A-Secret:AB
s5=Top  Secret
s1:c9=Partner
s1:c10,c11=PARTNER USE
ModifierGroup=Releasable To
~c200=Somewhere
c0!c1
`

func TestARealSetransConf(t *testing.T) {
	names := newDir(t, "names", setrans).Names()
	for spelled, mls := range map[string]string{
		"systemlow": "s0", "SystemHigh": "s15:c0.c1023", "secret": "s2", "top secret": "s5", "top,secret": "s15:c0.c1023",
		"partner": "s1:c9", "Partner Use": "s1:c10,c11", "pii partner  use partner": "s1:c0,c9.c11",
	} {
		want := testenv.Full(mls).Label
		for _, text := range []string{spelled, names.Format(want)} {
			if got, err := names.ParseLattice(text); err != nil || got != want {
				t.Errorf("%q is %v, %v; want %s", text, got, err, mls)
			}
		}
	}
	if got := names.Format(testenv.Full("s3").Label); got != "s3" {
		t.Errorf("the level whose name was taken is spelled %q", got)
	}
	for _, skipped := range []string{"Everything", "SystemLow-SystemHigh", "Somewhere", "Example"} {
		if l, err := names.Parse(skipped); err == nil {
			t.Errorf("%s is %v", skipped, l)
		}
	}
}

func TestIncludedNames(t *testing.T) {
	d := newDir(t, "names", "Include=levels\nInclude = *.conf\nInclude=none/*\nModifierGroup=G\nc5=PII\nc6=Secret\ns0:c8=ｐｈｉ",
		"levels", "s7=SECRET\nInclude=names", "a.conf", "s0:c7=apollo")
	if got, err := d.Names().ParseLattice("secret,apollo"); err != nil || got != testenv.Label("s7:c7") {
		t.Errorf("secret,apollo is %v, %v", got, err)
	}
	warnings := d.Warnings()
	if len(warnings) != 3 {
		t.Fatalf("the warnings are %q", warnings)
	}
	wantError(t, warnings[0], "names:3: ")
	wantError(t, warnings[1], "names:5: this kind of line is skipped, so PII keeps its built-in meaning")
	wantError(t, warnings[2], "names:7: the name is in full-width letters, so phi keeps")

	for included, cause := range map[string]string{
		"Include=gone": "/gone: no such file",
		"Include=.":    "not a regular file",
		"\ns0:c8=face": "/more:2: cannot define",
		"apollo":       "/more:1: expected LEVEL=NAME",
	} {
		_, err := openWith(t, "names", "Include=more", "more", included)
		wantError(t, err, cause)
	}
}

package label

import (
	"flag"
	"testing"

	"pgregory.net/rapid"
)

// Property tests are repeatable. Pass -rapid.seed to try other cases.
func init() {
	if err := flag.Set("rapid.seed", "1989"); err != nil {
		panic(err)
	}
}

func mustParse(t testing.TB, s string) Label {
	t.Helper()
	f, err := (*Names)(nil).Parse(s)
	if err != nil {
		t.Fatal(err)
	}
	return f.Label
}

// latticeValues draws runs of bits, which reach every word and make both
// comparable and incomparable pairs.
func latticeValues() *rapid.Generator[Label] {
	return rapid.Custom(func(t *rapid.T) (l Label) {
		l.setBits(0, rapid.IntRange(0, levelBits).Draw(t, "level"))
		for range rapid.IntRange(0, 4).Draw(t, "runs") {
			first := rapid.IntRange(0, Bits-1).Draw(t, "first")
			l.setBits(first, rapid.IntRange(first+1, Bits).Draw(t, "end"))
		}
		return l
	})
}

func TestOperationsAgreeWithSetsOfBits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, b := latticeValues().Draw(t, "a"), latticeValues().Draw(t, "b")
		join, meet, minus, subset := a.Join(b), a.Meet(b), a.Minus(b), true
		for i := range Bits {
			x, y := a.bit(i), b.bit(i)
			if join.bit(i) != (x || y) || meet.bit(i) != (x && y) || minus.bit(i) != (x && !y) {
				t.Fatalf("bit %d: join %v, meet %v, minus %v", i, join, meet, minus)
			}
			subset = subset && (!x || y)
		}
		if a.Leq(b) != subset || !Bottom.Leq(a) || !a.Leq(Top) {
			t.Fatalf("Leq is %v, want %v, or a is out of bounds", a.Leq(b), subset)
		}
	})
}

func TestEveryBitCounts(t *testing.T) {
	var all Label
	for i := range Bits {
		var one Label
		one.setBits(i, i+1)
		if one.Leq(Top.Minus(one)) {
			t.Errorf("bit %d is ignored", i)
		}
		all = all.Join(one)
	}
	if all != Top {
		t.Errorf("all bits are %v, not top", all)
	}
}

func TestSpecialLabels(t *testing.T) {
	secret := mustParse(t, "secret")
	for _, c := range []struct {
		a, b     Label
		compare  bool
		combined Label
	}{
		{Yes, secret, true, secret}, {Yes, Bottom, true, Bottom}, {Yes, Top, true, Top},
		{Yes, Yes, true, Yes}, {Yes, No, true, No}, {Yes, Undefined, true, No},
		{No, No, false, No}, {No, Top, false, No}, {No, Bottom, false, No},
		{Undefined, Top, false, No}, {Undefined, Undefined, false, No},
	} {
		for _, pair := range [][2]Label{{c.a, c.b}, {c.b, c.a}} {
			a, b := pair[0], pair[1]
			if a.Leq(b) != c.compare || a.Join(b) != c.combined || a.Meet(b) != c.combined || a.Minus(b) != a {
				t.Errorf("%v and %v: Leq %v, Join %v, Meet %v, Minus %v", a, b, a.Leq(b), a.Join(b), a.Meet(b), a.Minus(b))
			}
		}
	}
}

func TestOperationsDoNotAllocate(t *testing.T) {
	a, b := mustParse(t, "secret"), mustParse(t, "pii")
	if n := testing.AllocsPerRun(100, func() {
		if !a.Meet(b).Leq(a.Join(b).Minus(b)) || a.Join(No).IsLattice() {
			t.Error("wrong answer")
		}
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestPrivileges(t *testing.T) {
	for letters, want := range map[string]Priv{
		"": 0, "-": 0, "p": 0o01, "l": 0o02, "n": 0o04, "x": 0o10, "u": 0o20, "g": 0o40, "pl-nxug": AllPrivs,
	} {
		if got, err := ParsePriv(letters); got != want || err != nil {
			t.Errorf("ParsePriv(%q) = %v, %v", letters, got, err)
		}
	}
	for _, bad := range []string{"N", "n x", "q"} {
		if _, err := ParsePriv(bad); err == nil {
			t.Errorf("ParsePriv(%q) succeeded", bad)
		}
	}
	p := Log | Extern
	if got := p.String() + " " + p.Letters() + " " + p.Names(); got != "g-x--- gx log,extern" {
		t.Errorf("spelled %q", got)
	}
	if !p.Has(Log) || p.Has(Log|NoChk) {
		t.Error("Has does not mean all of")
	}
	if (Full{Label: Top, Fix: Frozen}).Trusted() || !(Full{Caps: Log}).Trusted() || !(Full{Lics: Log}).Trusted() {
		t.Error("trusted does not mean any privilege")
	}
}

package check_test

import (
	"math/rand/v2"
	"testing"

	"ixlab/pkg/check"
)

func TestRightsAreSpeltAsTheyAreRead(t *testing.T) {
	for r := range check.AllRights + 1 {
		if r.Has(check.MayWrite) && !r.Has(check.MayAppend) {
			continue // no line can give that
		}
		if got, err := check.ParseRights(r.String()); got != r || err != nil {
			t.Fatalf("%q reads as %q, %v", r, got, err)
		}
	}
}

func someRules(t *testing.T) *check.Rules {
	r, err := check.NewRules([]check.PathRule{
		{Path: "/a", Rights: check.AllRights},
		{Path: "/a/b", Rights: 0},
		{Path: "/a/b/c", Rights: check.ReadOnly},
		{Path: "/a", Pattern: "**/c/d", Rights: check.ReadOnly | check.MayUnlink},
		{Path: "/a/a/c/d", Rights: check.AllRights},
		{Path: "/b/d", Rights: check.MayRead | check.MayAppend, Limit: true},
		{Path: "/c", Rights: check.AllRights},
	}, true)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestMostSpecificRuleWins(t *testing.T) {
	r := someRules(t)
	for file, want := range map[string]string{
		"/": "rx", "/ab": "rx", "/a": "rwx", "/a/x/y": "rwx", "/a/b/x": "-", "/a/b/c/x": "rx",
		"/a/c/d": "rx +unlink", "/a/x/y/c/d/z": "rx +unlink", "/a/c/x/d": "rwx", "/c/c/d": "rwx",
		"/a/b/x/c/d": "-", "/b/d": "r", // neither a pattern nor a limit gives anything
		"/a/a/c/d": "rwx", "/a/a/c/d/c/d": "rx +unlink",
	} {
		if got := r.At(file).String(); got != want {
			t.Errorf("%s has %s, want %s", file, got, want)
		}
	}
}

// The monitor does not look into a moved directory whose two places are alike.
func TestAlikePlacesGiveTheSameRights(t *testing.T) {
	r, random := someRules(t), rand.New(rand.NewPCG(1, 2))
	path := func() (p string) {
		for range 1 + random.IntN(3) {
			p += "/" + string(rune('a'+random.IntN(5)))
		}
		return p
	}
	alike := 0
	for range 50000 {
		a, b, below := path(), path(), path()
		if !r.Alike(a, b) {
			continue
		}
		if alike++; r.At(a+below) != r.At(b+below) || r.Steers(a+below) != r.Steers(b+below) {
			t.Fatalf("%s and %s are alike, but not at %s", a, b, below)
		}
	}
	if alike < 1000 {
		t.Errorf("only %d pairs were alike", alike)
	}
}

// Every call that names a file asks this.
func TestFindingRightsAllocatesNothing(t *testing.T) {
	r := someRules(t)
	if n := testing.AllocsPerRun(10, func() { r.At("/a/x/y/c/d/z") }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

package label

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func siteNames(t testing.TB) *Names {
	t.Helper()
	n, err := NewNames([]Definition{
		{"Apollo", mustParse(t, "s0:c7")},
		{"payroll", mustParse(t, "secret,pii,finance")},
		{"s3-bucket", mustParse(t, "s0:c20")},
		{"odd", mustParse(t, "03")},
		{"SECRET", mustParse(t, "s3")}, // says nothing new
	})
	if err != nil {
		t.Fatal(err)
	}
	return n
}

func TestSpellingsAgree(t *testing.T) {
	n := siteNames(t)
	for _, spellings := range [][]string{
		{"0000", "public", "s0", "bottom"},
		{"8000", "internal", "s1"},
		{"c000", "confidential", "s2"},
		{"e000", "secret", "s3", "S3", "SeCrEt", "internal secret"},
		{"f000", "topsecret", "s4"},
		{"0000 8000", "pii", "s0:c0"},
		{"0000 4000", "phi", "s0:c1"},
		{"0000 2000", "finance", "s0:c2"},
		{"0000 1000", "credentials", "s0:c3"},
		{"e000 8000", "secret,pii", " PII , secret ", "s3:c0", "s3,pii"},
		{"e000 8f00", "s3:c0,c4.c7", "s3:c4.c6,c0,apollo"},
		{"fffe", "s15"},
		{strings.Repeat("0", 119) + "1", "s0:c463"},
		{"ffff...", "top", "s15:c0.c1023"},
		{"F", "frozen"},
		{"Fe000", "secret,frozen"},
		{"N", "no"},
		{"RN", "rigid NO"},
		{"Y", "yes"},
		{"0000 0000 0800", "s3-bucket"},
	} {
		want, err := ParseV10(spellings[0])
		if err != nil {
			t.Fatal(err)
		}
		for _, s := range spellings {
			if got, err := n.Parse(s); err != nil || got != want {
				t.Errorf("Parse(%q) = %v, %v; want %v", s, got, err, want)
			}
		}
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	n := siteNames(t)
	for text, want := range map[string]string{
		"":                       "empty label",
		" \t":                    "empty label",
		",":                      "no names",
		"secert":                 `unknown label name "secert" (did you mean "secret"?)`,
		"secret,ppi":             `did you mean "pii"`,
		"conf":                   `did you mean "confidential"`,
		"apolo":                  `did you mean "Apollo"`,
		"secret,c000":            `unknown label name "c000"`,
		"E000":                   `hex is lower-case, as in "e000" (the nearest name is `,
		"Secert":                 `"Secert" (did you mean "secret"?)`,
		"0A":                     "'A' is not a lower-case hex digit",
		"03...":                  "needs four digits",
		strings.Repeat("f", 121): "more than 120 hex digits",
		"s16":                    "above the highest, s15",
		"s0:c464":                "above the highest, c463",
		"s14:c0.c1023":           "above the highest, c463",
		"s99999999999999999999":  "above the highest, s15",
		"s0:c7.c3":               "run backwards",
		"s0:":                    "not a category",
		"s0:c01":                 "not a category",
		"s0-s3":                  "range",
		"secret,NO":              "do not combine",
		"YES,secret":             "do not combine",
		"frozen,rigid":           "both frozen and rigid",
		"NO":                     "NO is not a lattice value",
		"U":                      "U is not a lattice value",
		"frozen,secret":          "fixity (frozen)",
		"n":                      "privileges (nochk)",
	} {
		if _, err := n.ParseLattice(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("ParseLattice(%q): %v; want %q", text, err, want)
		}
	}
}

func TestFormat(t *testing.T) {
	for _, c := range [][3]string{ // a label, in built-in names and in the site's
		{"0", "public", "public"},
		{"ffff...", "top", "top"},
		{"N", "NO", "NO"},
		{"Y", "YES", "YES"},
		{"pii,secret", "secret,pii", "secret,pii"},
		{"s3:c0.c2", "secret,pii,phi,finance", "payroll,phi"},
		{"s1:c7,c9.c11", "internal,s0:c7,c9.c11", "internal,Apollo,s0:c9.c11"},
		{"s5:c0", "s5,pii", "s5,pii"},
		{"0300 8000", "03008000", "odd,pii"},
		{"ffff", "ffff", "ffff"},
	} {
		l := mustParse(t, c[0])
		if got := [3]string{c[0], (*Names)(nil).Format(l), siteNames(t).Format(l)}; got != c {
			t.Errorf("got %q, want %q", got, c)
		}
	}
}

func TestEverySpellingReadsBack(t *testing.T) {
	n := siteNames(t)
	rapid.Check(t, func(t *rapid.T) { readsBack(t, n, Full{Label: latticeValues().Draw(t, "l")}) })
}

func TestBadDefinitions(t *testing.T) {
	apollo := Definition{"apollo", mustParse(t, "s0:c7")}
	for name, want := range map[string]string{
		"face": "v10", "FACE": "v10", "cry": "v10", "plug": "v10", "s3": "MLS level", "c1-c2": "MLS category",
		"": "letters", "a,b": "letters", "z  q": "letters", "z ": "letters", "bad face": "v10", "-z": "letters", "z\x1b": "letters", "z\xff": "letters",
		"Bottom": "another meaning", "frozen": "another meaning", "no": "another meaning", "APOLLO": "another meaning",
	} {
		if _, err := NewNames([]Definition{apollo, {name, Top}}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("defining %q: %v; want %q", name, err, want)
		}
	}
	if _, err := NewNames([]Definition{{"never", No}}); err == nil {
		t.Error("NO was given a name")
	}
}

func TestListsOfNames(t *testing.T) {
	n := siteNames(t)
	var own []string
	for _, d := range n.Definitions() {
		own = append(own, d.Name)
	}
	if want := []string{"Apollo", "payroll", "s3-bucket", "odd"}; !slices.Equal(own, want) {
		t.Errorf("the site's names are %q, want %q", own, want)
	}
	for _, word := range []string{"Apollo", "secret", "frozen", "top"} {
		if !slices.Contains(n.Words(), word) {
			t.Errorf("Words lacks %s", word)
		}
	}
	if defs := (*Names)(nil).Definitions(); defs != nil {
		t.Errorf("no site has the names %v", defs)
	}
}

package label

import "testing"

// readsBack requires every spelling of f to parse to f.
func readsBack(t interface{ Fatalf(string, ...any) }, n *Names, f Full) {
	if got, err := n.Parse(f.String()); err != nil || got != f {
		t.Fatalf("%q reads back as %v, %v", f.String(), got, err)
	}
	var full Full
	if text, _ := f.MarshalText(); full.UnmarshalText(text) != nil || full != f {
		t.Fatalf("%q reads back as %v, want %v", text, full, f)
	}
	var l Label
	if text, _ := f.Label.MarshalText(); l.UnmarshalText(text) != nil || l != f.Label {
		t.Fatalf("%q reads back as %v, want %v", text, l, f.Label)
	}
	if got, err := n.Parse(n.Format(l)); err != nil || got != (Full{Label: l}) {
		t.Fatalf("%q reads back as %v, %v; want %v", n.Format(l), got, err, l)
	}
	if mls, ok := FormatMLS(l); ok {
		if got, err := ParseMLS(mls); err != nil || got != l {
			t.Fatalf("%q reads back as %v, %v; want %v", mls, got, err, l)
		}
	}
}

func FuzzParseV10(f *testing.F) {
	for _, row := range vectors(f) {
		f.Add(row[0])
	}
	f.Fuzz(func(t *testing.T, s string) {
		if l, err := ParseV10(s); err == nil {
			readsBack(t, nil, l)
		}
	})
}

func FuzzParseMLS(f *testing.F) {
	for _, s := range []string{"s0", "s3:c0,c4.c7", "s15:c0.c1023", "s15:c0.c463", "s0-s1", "s1:"} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		l, err := ParseMLS(s)
		if err != nil {
			return
		}
		if got, err := (*Names)(nil).ParseLattice(s); err != nil || got != l {
			t.Fatalf("%q is %v to ParseMLS, but %v, %v to ParseLattice", s, l, got, err)
		}
		readsBack(t, nil, Full{Label: l})
	})
}

func FuzzParse(f *testing.F) {
	for _, s := range []string{"secret,pii", "frozen apollo s3:c9,c11", "NO", "secert", "odd,s5", "- n F03"} {
		f.Add(s)
	}
	n := siteNames(f)
	f.Fuzz(func(t *testing.T, s string) {
		if l, err := n.Parse(s); err == nil {
			readsBack(t, n, l)
		}
	})
}

// Whatever name a site may define must mean that label, and disturb no other.
func FuzzNewNames(f *testing.F) {
	for _, s := range []string{"apollo", "face", "c9", "s3x", "größe", "3com"} {
		f.Add(s)
	}
	named, other := mustParse(f, "s0:c9"), mustParse(f, "s5:c0,c8.c10")
	f.Fuzz(func(t *testing.T, name string) {
		if n, err := NewNames([]Definition{{name, named}}); err == nil {
			readsBack(t, n, Full{Label: named})
			readsBack(t, n, Full{Label: other})
		}
	})
}

package pattern

import (
	"strings"
	"testing"
)

func setOf(t *testing.T, texts ...string) *Set {
	t.Helper()
	s := new(Set)
	for i, text := range texts {
		p, err := Parse(text, "/home/a*", "/src")
		if err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		s.Add(p, i)
	}
	return s
}

func TestMatch(t *testing.T) {
	// A final slash marks a directory.
	for text, paths := range map[string][2]string{
		".env":          {"/.env /a/b/.env /a/.env/", "/a/.envrc /a/x.env /a/.env/b"},
		"*.pem":         {"/a/b.pem /.pem", "/a/b.pem2 /a.pem/b"},
		"build/":        {"/a/build/", "/a/build"},
		".git/hooks":    {"/a/.git/hooks /.git/hooks/", "/a/.git/b/hooks"},
		"~/.ssh/id_*":   {"/home/a*/.ssh/id_rsa", "/home/ab/.ssh/id_rsa /home/a*/.ssh/x/id_rsa"},
		"./a/**/z":      {"/src/a/z /src/a/b/c/z", "/a/z /src/z"},
		"/a/**":         {"/a/b /a/b/c", "/a/ /b"},
		"/a/[!b-d]?x":   {"/a/e1x /a/!1x", "/a/c1x /a/e12x"},
		`\!a\*`:         {"/!a*", "/!ab"},
		"*key*":         {"/a/key /monkeys", "/a/ke"},
		"/":             {"/", "/a"},
		Quote("/a[1]*"): {"/a[1]*", "/a1"},
	} {
		s := setOf(t, text)
		for i, list := range paths {
			for _, path := range strings.Fields(list) {
				if got := s.At(path).Matches(strings.HasSuffix(path, "/")) != nil; got != (i == 0) {
					t.Errorf("%s matches %s: %t", text, path, got)
				}
			}
		}
	}
}

func TestFaults(t *testing.T) {
	for text, want := range map[string]string{
		"!": "empty", "~/a": "HOME", "~bob/a": "your own", "./a": "for .", "/a/../b": "..", "a*[": "bad [", `a\`: "ends in", "[[:digit:]]": "classes",
	} {
		if _, err := Parse(text, "", ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v, want %q", text, err, want)
		}
	}
}

func TestDiffers(t *testing.T) {
	s := setOf(t, ".env", "/a/b/id_*", "conf/key")
	for _, c := range []struct {
		from, to string
		want     bool
	}{{"/x", "/y/z", false}, {"/a", "/x", true}, {"/x", "/a/b", true}, {"/a/c", "/x", false}, {"/x/conf", "/y/conf", false}, {"/x/conf", "/x/old", true}} {
		if got := s.At(c.from).Differs(s.At(c.to), func(int) bool { return true }); got != c.want {
			t.Errorf("%s and %s differ: %t", c.from, c.to, got)
		}
	}
	if s.At("/a").Differs(s.At("/x"), func(id int) bool { return id != 1 }) {
		t.Error("a pattern that does not matter made a difference")
	}
}

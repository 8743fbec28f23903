package pattern

import (
	"path"
	"slices"
	"strings"
	"testing"
)

// matchesByModel tries every way to share the names out among the globs.
func matchesByModel(globs, names []string) bool {
	if len(globs) == 0 {
		return len(names) == 0
	}
	if globs[0] == anyNames {
		return matchesByModel(globs[1:], names) || len(names) > 0 && matchesByModel(globs, names[1:])
	}
	if len(names) == 0 {
		return false
	}
	ok, _ := path.Match(globs[0], names[0])
	return ok && matchesByModel(globs[1:], names[1:])
}

func namesOf(file string) []string {
	return strings.FieldsFunc(file, func(r rune) bool { return r == '/' })
}

// A Set shares nodes among patterns and indexes their plain parts. It must answer as each pattern alone would.
func FuzzSetAgreesWithModel(f *testing.F) {
	f.Add("*.pem\n/a/**/b*\n./[!a]?\nb/\n~/x\\*", "/a/c/b.pem", true)
	f.Add("/a/**\n**/a/**/a\n*a\\]\n[a-c]x\né*", "/a/a/éx", false)
	f.Fuzz(func(t *testing.T, texts, file string, isDir bool) {
		file = path.Clean("/" + file)
		if len(namesOf(file)) > 8 || len(texts) > 200 {
			return // the model is exponential
		}
		var set Set
		var want, wantAsDir []int
		for id, text := range strings.Split(texts, "\n") {
			p, err := Parse(text, "/a", "/a/b")
			if err != nil {
				continue
			}
			set.Add(p, id)
			if matchesByModel(slices.Concat(namesOf(Quote(p.Root)), p.rest), namesOf(file)) {
				wantAsDir = append(wantAsDir, id)
				if isDir || !p.dirOnly {
					want = append(want, id)
				}
			}
		}
		if got := set.At(file).Matches(isDir); !slices.Equal(got, want) {
			t.Fatalf("%q matches lines %v, want %v", file, got, want)
		}
		var along []int
		set.Along(file, func(id, length int) {
			if length == len(file) {
				along = append(along, id)
			}
		})
		if slices.Sort(along); file != "/" && !slices.Equal(along, wantAsDir) {
			t.Fatalf("Along gives %v for %q, want %v", along, file, wantAsDir)
		}
	})
}

// Backtracking over this pattern would outlast the test's time limit many times over.
func TestManyStarsDoNotBacktrack(t *testing.T) {
	s := setOf(t, strings.Repeat("**/*a*a*a*a*/", 30)+"b")
	deep := strings.Repeat("/"+strings.Repeat("a", 30), 120)
	if s.At(deep).Matches(true) != nil || s.At(deep+"/b").Matches(true) == nil {
		t.Error("wrong match")
	}
}

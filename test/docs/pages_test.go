// Package docs tests the README, the recipes and the manual pages against the tools.
package docs

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"ixlab/test/testenv"
	"ixlab/test/testenv/transcript"
)

const top = "../.."

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func glob(t *testing.T, pattern string) []string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(top, pattern))
	if err != nil || len(paths) == 0 {
		t.Fatalf("nothing matches %s: %v", pattern, err)
	}
	return paths
}

// matches returns the first group of each match.
func matches(pattern, text string) (found []string) {
	for _, m := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, m[1])
	}
	return found
}

func TestReadme(t *testing.T) {
	r := transcript.MainJob(t, top+"/README.md", testenv.Tools(t))
	words := func(svg string) []string { return slices.Sorted(slices.Values(matches(`>([^<]+)</text>`, svg))) }
	drawn := strings.ReplaceAll(read(t, filepath.Join(r.Work, "graph.svg")), ">"+r.User+"<", ">dev<")
	if got, shown := words(drawn), words(read(t, top+"/docs/graph.svg")); !slices.Equal(got, shown) {
		t.Errorf("the graph has the words %q, but docs/graph.svg has %q", got, shown)
	}
}

func TestRecipes(t *testing.T) {
	// How many uploads each page lets through.
	uploads := map[string]int{"untrusted-code.md": 1}
	for _, page := range glob(t, "docs/recipes/*.md") {
		name := filepath.Base(page)
		if name == "site.md" { // it needs a machine of its own, which test/site makes
			continue
		}
		t.Run(name, func(t *testing.T) {
			e := testenv.New(t)
			e.Need("curl", "git", "tar", "gzip", "vim")
			got := transcript.Run(t, page, e.Bin).Received
			if want := strings.Repeat("fix the tests\n", uploads[name]); strings.Count(got, "PUT ") > uploads[name] || !strings.HasSuffix(got, want) {
				t.Errorf("the server received %q, want %q", got, want)
			}
		})
	}
}

func TestLinks(t *testing.T) {
	readme := top + "/README.md"
	pages := slices.Concat(glob(t, "docs/*.md"), glob(t, "docs/recipes/*.md"))
	var fromReadme []string
	for _, page := range append(pages, readme) {
		for _, link := range matches(`\]\(([^)#: ]+)[)#]`, read(t, page)) {
			target := filepath.Join(filepath.Dir(page), link)
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s has a broken link: %v", page, err)
			}
			if page == readme {
				fromReadme = append(fromReadme, target)
			}
		}
	}
	for _, page := range append(pages, glob(t, "man/*")...) {
		if !slices.Contains(fromReadme, page) {
			t.Errorf("the README does not link to %s", page)
		}
	}
}

package links

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func tree(t *testing.T) string {
	t.Helper()
	top, err := filepath.EvalSymlinks(t.TempDir())
	if err == nil {
		err = os.MkdirAll(top+"/real/sub", 0o700)
	}
	for link, text := range map[string]string{
		"short": "real/sub", "chain": top + "/short", "dangling": "later/file", "twice": "dangling", "loop": "loop", "up": "short/../other",
	} {
		if err == nil {
			err = os.Symlink(text, top+"/"+link)
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	return top
}

func TestFollow(t *testing.T) {
	top := tree(t)
	for file, want := range map[string]string{ // the target, and then the links
		"real//sub/./": "real/sub", "short/new/x": "real/sub/new/x short", "chain/..": "real chain short",
		"twice/x": "later/file/x twice dangling", "up": "real/other up short", "none/../short": "real/sub short",
		"loop/x": "loop/x" + strings.Repeat(" loop", mostLinks),
	} {
		r := Follow(top + "/" + file)
		if got := strings.ReplaceAll(strings.Join(append([]string{r.Target}, r.Links...), " "), top+"/", ""); got != want {
			t.Errorf("%s: got %s, want %s", file, got, want)
		}
	}
}

func TestFollowKnownTakesNoNewLink(t *testing.T) {
	top := tree(t)
	var f Follower
	f.Follow(top + "/short/a")
	for file, want := range map[string]string{"/short/b": "/real/sub/b", "/chain/b": "/chain/b"} {
		if got := f.FollowKnown(top + file).Target; got != top+want {
			t.Errorf("%s leads to %s", file, got)
		}
	}
}

func TestPassedHasDirectoriesThatAreLeftAgain(t *testing.T) {
	top := tree(t)
	passed := Passed(top + "/up")
	if want := []string{top, top + "/up", top + "/short", top + "/real", top + "/real/sub", top + "/real/other"}; !slices.Equal(passed[len(passed)-len(want):], want) {
		t.Errorf("got %q", passed)
	}
}

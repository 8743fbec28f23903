package gitfile

import (
	"crypto"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ixlab/test/testenv"
)

// shell runs commands in a directory, with no settings of the user's, and returns what they print.
func shell(t *testing.T, dir, commands string) string {
	t.Helper()
	cmd := exec.Command("sh", "-ec", commands)
	cmd.Dir, cmd.Stderr = dir, os.Stderr
	cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "HOME=" + dir, "EMAIL=t@example.invalid", "GIT_AUTHOR_NAME=T", "GIT_COMMITTER_NAME=T"}
	out, err := cmd.Output()
	testenv.OK(t, err)
	return string(out)
}

func TestConfigAsGitReadsIt(t *testing.T) {
	const text = "\ufeff; a comment\r\n[Core] HooksPath = \"a #b\\\\\" c ; d\r\n[includeIf \"gitdir:x]\\\"y\"]\n\tpath=one\\\ntwo\\t3\n[a.b]\nc = d = e#f"
	dir, settings := t.TempDir(), ParseConfig(text)
	var got, written string
	for _, s := range settings {
		got += s.Name() + "\n" + s.Value + "\x00"
		written += s.Section().Line() + s.Line()
	}
	for _, text := range []string{text, written} {
		testenv.OK(t, os.WriteFile(dir+"/config", []byte(text), 0o600))
		if want := shell(t, dir, "git config -z -l -f config"); got != want {
			t.Errorf("in %q got %q, git has %q", text, got, want)
		}
	}
}

func TestIndexAsGitReadsIt(t *testing.T) {
	for _, form := range []string{"--index-version=2", "--index-version=4", "--split-index"} {
		dir := t.TempDir()
		const list = "git ls-files -sv"
		want := shell(t, dir, `git -c init.defaultBranch=main init -q; mkdir d; for i in $(seq 300); do echo $i > d/$i; done; git add d
			git config splitIndex.maxPercentChange 100; git update-index `+form+`; git rm -qf d/1??; echo > d/7; echo > new; git add d/7; git add -N new
			git update-index --assume-unchanged d/8; git update-index --skip-worktree d/9; `+list)
		entries, err := ParseIndex(testenv.Must(os.ReadFile(dir+"/.git/index")), crypto.SHA1, func(id ID) []byte {
			return testenv.Must(os.ReadFile(dir + "/.git/sharedindex." + id.String()))
		})
		testenv.OK(t, err)
		slices.SortFunc(entries, func(a, b Entry) int { return strings.Compare(a.Path, b.Path) })
		testenv.OK(t, os.WriteFile(dir+"/.git/index", FormatIndex(entries, crypto.SHA1), 0o600))
		if got := shell(t, dir, list); got != want {
			t.Errorf("with %s git had\n%s\nand has\n%s", form, want, got)
		}
	}
}

func TestPacks(t *testing.T) {
	dir := t.TempDir()
	shell(t, dir, `git -c init.defaultBranch=main init -q; seq 1000 > f; for i in 1 2 3 4; do echo $i >> f; git add f; git commit -qm $i; done`)
	for _, offsets := range []bool{true, false} {
		names := strings.Fields(shell(t, dir, fmt.Sprintf("git -c repack.useDeltaBaseOffset=%v repack -qadf; git rev-parse HEAD HEAD^ HEAD:f", offsets)))
		store := NewStore(dir+"/.git/objects", crypto.SHA1)
		head, _ := store.Expand(names[0][:7])
		commit := testenv.Must(store.Commit(head))
		if tree := testenv.Must(store.Tree(commit.Tree)); commit.Parents[0].String() != names[1] || tree["f"].ID.String() != names[2] {
			t.Errorf("HEAD is %v with the tree %v, and git says %v", commit, tree, names)
		}
		path := testenv.Must(filepath.Glob(dir + "/.git/objects/pack/*.pack"))[0]
		pack, index := testenv.Must(os.Open(path)), testenv.Must(os.ReadFile(strings.TrimSuffix(path, "pack")+"idx"))
		testenv.OK(t, VerifyPackIndex(index, pack, crypto.SHA1))
		if index[namesAt+19]++; VerifyPackIndex(index, pack, crypto.SHA1) == nil {
			t.Error("an index with a wrong name passes")
		}
		pack.Close()
	}
}

// FuzzParsers checks that nothing which a session writes can make the monitor panic.
func FuzzParsers(f *testing.F) {
	f.Add(FormatIndex([]Entry{{Path: "a", Version: Version{ModeFile, ID(make([]byte, 20))}, SkipWorktree: true}}, crypto.SHA1))
	f.Add([]byte("DIRC\x00\x00\x00\x04\x00\x00\x00\x00link\x00\x00\x00\x28" + strings.Repeat("\x01", 60)))
	f.Add([]byte("[a \"b\\\"]\nc = \"d\\\n#"))
	f.Add([]byte("100644 a\x00" + strings.Repeat("x", 20)))
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = ParseIndex(data, crypto.SHA1, func(ID) []byte { return FormatIndex(make([]Entry, 0), crypto.SHA1) })
		_, _ = parseTree(data, crypto.SHA1)
		_, _ = parseCommit(data, crypto.SHA1)
		var whole strings.Builder
		for _, piece := range SplitConfig(string(data)) {
			whole.WriteString(piece.Text)
		}
		if want := strings.ReplaceAll(strings.TrimPrefix(string(data), "\ufeff"), "\r\n", "\n"); whole.String() != want {
			t.Errorf("the pieces of %q make %q", want, whole.String())
		}
	})
}

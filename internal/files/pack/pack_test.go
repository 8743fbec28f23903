package pack

import (
	"archive/tar"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/sys/unix"

	"ixlab/pkg/ix"
	"ixlab/pkg/label"
	"ixlab/test/testenv"
)

// newSite gives the test a state directory with those tables, and returns a directory beside it.
func newSite(t testing.TB, tables ...string) string {
	top := t.TempDir()
	t.Setenv("IXLAB_STATE", filepath.Join(top, "state"))
	testenv.OK(t, os.Mkdir(filepath.Join(top, "state"), 0o700))
	for i := 0; i < len(tables); i += 2 {
		testenv.OK(t, os.WriteFile(filepath.Join(top, "state", tables[i]), []byte(tables[i+1]), 0o600))
	}
	return top
}

// unpack returns all that Unpack has said, its error included.
func unpack(in io.Reader, dir string) (said string, failed bool) {
	report := &Report{Say: func(err error) { said += err.Error() + "\n" }}
	if err := Unpack(context.Background(), in, dir, report); err != nil {
		return said + err.Error(), true
	}
	return said, report.Failed
}

// survey describes each file below dir, but for symbolic links, by its label and size.
func survey(t testing.TB, dir string) map[string]string {
	found := map[string]string{}
	err := filepath.WalkDir(dir, func(file string, d fs.DirEntry, err error) error {
		if err != nil || file == dir || d.Type() == fs.ModeSymlink {
			return err
		}
		l, err := ix.Getflab(file)
		info, _ := d.Info()
		name := file[len(dir)+1:]
		if found[name] = (*label.Names)(nil).Format(l.Label); !d.IsDir() {
			found[name] += fmt.Sprint(" ", info.Size())
		}
		return err
	})
	if !errors.Is(err, fs.ErrNotExist) {
		testenv.OK(t, err)
	}
	return found
}

type entry struct {
	tar.Header
	marking string
}

func file(name, marking string, size int64) entry {
	return entry{tar.Header{Typeflag: tar.TypeReg, Name: name, Mode: 0o644, Size: size}, "ixlab 1 " + marking}
}

func other(kind byte, name, link, marking string) entry {
	return entry{tar.Header{Typeflag: kind, Name: name, Linkname: link, Mode: 0o755}, "ixlab 1 " + marking}
}

func archive(t testing.TB, entries ...entry) []byte {
	var b bytes.Buffer
	w := tar.NewWriter(&b)
	for _, e := range entries {
		if e.marking != "" {
			e.PAXRecords = map[string]string{markingKey: e.marking}
		}
		testenv.OK(t, w.WriteHeader(&e.Header))
		_, err := w.Write(bytes.Repeat([]byte("x"), int(e.Size)))
		testenv.OK(t, err)
	}
	testenv.OK(t, w.Close())
	return b.Bytes()
}

func TestPackOfVersion1(t *testing.T) {
	fixture, err := os.ReadFile("testdata/v1.pack")
	testenv.OK(t, err)
	dir := filepath.Join(newSite(t, "names", "s0:c9=apollo\n"), "out")
	if said, failed := unpack(iotest.OneByteReader(bytes.NewReader(fixture)), dir); failed {
		t.Fatal(said)
	}
	want := map[string]string{
		"data": "public", "data/hr": "confidential", "data/hr/payroll": "secret,pii 9", "data/payroll": "secret,pii 9",
		"data/log": "internal 6", "data/notes": "public 5", "data/plan": "s0:c9 5",
	}
	if got := survey(t, dir); !maps.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	for name, want := range map[string]string{"data/hr": "1 c000;transmute", "data/log": "1 F8000;append"} {
		value := make([]byte, 100)
		if n, err := unix.Getxattr(filepath.Join(dir, name), "user.ix.label", value); err != nil || string(value[:n]) != want {
			t.Errorf("%s has %q, %v; want %q", name, value, err, want)
		}
	}
}

func TestEveryCutIsAnErrorAndLeavesOnlyWholeLabelledFiles(t *testing.T) {
	top := newSite(t)
	pack := archive(t, other(tar.TypeDir, "d/", "", "pii"), file("d/small", "secret", 700), file("d/large", "phi", smallFile+1), file("last", "finance", 512))
	whole := map[string]string{"d": "pii", "d/small": "secret 700", "d/large": fmt.Sprint("phi ", smallFile+1), "last": "finance 512"}
	for cut := 0; cut <= len(pack); cut += blockSize / 2 {
		dir := filepath.Join(top, fmt.Sprint(cut))
		said, failed := unpack(bytes.NewReader(pack[:cut]), dir)
		got := survey(t, dir)
		if failed != (cut < len(pack)) || failed && cut > 0 && !strings.Contains(said, "cut short") || !failed && !maps.Equal(got, whole) {
			t.Fatalf("cut at %d of %d: said %q, and left %v", cut, len(pack), said, got)
		}
		for name, is := range got {
			if is != whole[name] {
				t.Fatalf("cut at %d: %s is %s", cut, name, is)
			}
		}
	}
}

// A watcher calls look before each read.
type watcher struct {
	io.Reader
	look func()
}

func (w watcher) Read(b []byte) (int, error) {
	w.look()
	return w.Reader.Read(b[:min(len(b), chunk/4)])
}

func TestAFileHasItsLabelBeforeItHasAByte(t *testing.T) {
	dir, partial := filepath.Join(newSite(t), "out"), 0
	look := func() {
		if is, there := survey(t, dir)["f"]; there && is != fmt.Sprint("secret ", 3*chunk) {
			if partial++; !strings.HasPrefix(is, "secret ") {
				t.Errorf("half way, the file is %s", is)
			}
		}
	}
	if said, failed := unpack(watcher{bytes.NewReader(archive(t, file("f", "secret", 3*chunk))), look}, dir); failed || partial == 0 {
		t.Errorf("said %q; seen half way %d times", said, partial)
	}
}

func TestHostileStreams(t *testing.T) {
	setuid := file("f", "public", 1)
	setuid.Mode, setuid.Uid = 0o6755, 12345
	for name, c := range map[string]struct {
		entries func(top string) []entry
		said    string
	}{
		"climbs":          {func(string) []entry { return []entry{file("../away/f", "public", 1)} }, `".."`},
		"climbs and back": {func(string) []entry { return []entry{file("a/../f", "public", 1)} }, `".."`},
		"absolute":        {func(top string) []entry { return []entry{file(top+"/away/f", "public", 1)} }, "absolute"},
		"its own link": {func(string) []entry {
			return []entry{other(tar.TypeSymlink, "l", "../away", "public"), file("l/f", "public", 1), other(tar.TypeDir, "l/", "", "secret")}
		}, "neither followed nor replaced"},
		"an old link":         {func(string) []entry { return []entry{file("link/f", "public", 1)} }, "neither followed nor replaced"},
		"a dangling link":     {func(string) []entry { return []entry{file("dangling", "public", 1)} }, "it exists"},
		"hard link outside":   {func(string) []entry { return []entry{other(tar.TypeLink, "f", "../away/kept", "public")} }, "has not been unpacked"},
		"hard link to an old": {func(string) []entry { return []entry{other(tar.TypeLink, "f", "old", "public")} }, "has not been unpacked"},
		"hard link to a refused": {func(string) []entry {
			return []entry{file("old", "public;linked", 1), other(tar.TypeLink, "f", "old", "public")}
		}, "has not been unpacked"},
		"device":      {func(string) []entry { return []entry{other(tar.TypeChar, "f", "", "public")} }, "only files"},
		"privileges":  {func(string) []entry { return []entry{file("f", "n n 0000", 1)} }, "privileges"},
		"YES":         {func(string) []entry { return []entry{file("f", "YES", 1)} }, "not a lattice value"},
		"blind":       {func(string) []entry { return []entry{other(tar.TypeDir, "f/", "", "public;blind")} }, `"blind"`},
		"no label":    {func(string) []entry { return []entry{file("f", "", 1)} }, "label"},
		"clearance":   {func(string) []entry { return []entry{file("f", "topsecret", 1)} }, "cleared only for secret"},
		"plain tar":   {func(string) []entry { return []entry{{Header: setuid.Header}} }, "use tar"},
		"later":       {func(string) []entry { return []entry{{setuid.Header, "ixlab 2 public"}} }, `version "2"`},
		"setuid file": {func(string) []entry { return []entry{setuid} }, ""},
	} {
		t.Run(name, func(t *testing.T) {
			top := newSite(t, "clearances", fmt.Sprintf("%d secret\n", os.Geteuid()))
			t.Chdir(top)
			testenv.OK(t, errors.Join(os.Mkdir("out", 0o755), os.Mkdir("away", 0o755), os.WriteFile("away/kept", nil, 0o644),
				os.WriteFile("out/old", nil, 0o644), os.Symlink("../away", "out/link"), os.Symlink("../away/f", "out/dangling")))
			said, failed := unpack(bytes.NewReader(archive(t, c.entries(top)...)), "out")
			if failed != (c.said != "") || !strings.Contains(said, c.said) {
				t.Errorf("said %q, want %q", said, c.said)
			}
			if away := survey(t, top); away["away"] != "public" || away["away/f"] != "" || away["out/old"] != "public 0" {
				t.Errorf("changed what was there: %v", away)
			}
			var made unix.Stat_t
			if err := unix.Lstat("out/f", &made); (err != nil) != failed || !failed && (made.Mode&0o7000 != 0 || int(made.Uid) != os.Geteuid()) {
				t.Errorf("out/f has mode %o and owner %d: %v", made.Mode, made.Uid, err)
			}
		})
	}
}

func TestTheStateDirectoryIsNotEntered(t *testing.T) {
	top := newSite(t)
	for dir, name := range map[string]string{top: "state/mounts", top + "/state": "mounts"} {
		said, _ := unpack(bytes.NewReader(archive(t, file(name, "public", 1))), dir)
		if _, err := os.Stat(top + "/state/mounts"); err == nil || !strings.Contains(said, "state directory") {
			t.Errorf("in %s, said %q", dir, said)
		}
	}
}

func TestWhatFollowsAPack(t *testing.T) {
	top := newSite(t)
	first := append(archive(t, file("a", "pii", 1)), make([]byte, 3*blockSize)...)
	said, failed := unpack(bytes.NewReader(append(first, archive(t, file("b", "phi", 2))...)), top+"/two")
	if got := survey(t, top+"/two"); failed || !maps.Equal(got, map[string]string{"a": "pii 1", "b": "phi 2"}) {
		t.Errorf("said %q, and made %v", said, got)
	}
	if _, failed := unpack(bytes.NewReader(append(first, "logout\n"...)), top+"/text"); !failed {
		t.Error("text after the end was passed over")
	}
}

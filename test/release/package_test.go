package release

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"ixlab/internal/cli"
	"ixlab/test/testenv"
)

// checkLinks requires each link in a package's documents to lead somewhere.
func checkLinks(t *testing.T, prefix string) {
	t.Helper()
	link, found := regexp.MustCompile(`\]\(([^)#: ]+)[)#]`), 0
	testenv.OK(t, filepath.WalkDir(prefix+"/share/doc", func(page string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(page) != ".md" {
			return err
		}
		for _, m := range link.FindAllSubmatch(testenv.Must(os.ReadFile(page)), -1) {
			found++
			if _, err := os.Stat(filepath.Join(filepath.Dir(page), string(m[1]))); err != nil {
				t.Errorf("%s has a dead link to %s", page, m[1])
			}
		}
		return nil
	}))
	if found == 0 {
		t.Error("the documents have no links left")
	}
}

func TestDeb(t *testing.T) {
	testenv.New(t).Need("dpkg-deb")
	dist := t.TempDir()
	run(t, top, "make", "deb", "BIN="+t.TempDir(), "DIST="+dist)
	for arch := range machines {
		t.Run(arch, func(t *testing.T) {
			deb, root := "ixlab_"+cli.Version+"_"+arch+".deb", testenv.TempDir(t)
			want := "Package: ixlab\nVersion: " + cli.Version + "\nArchitecture: " + arch + "\n"
			if got := run(t, dist, "dpkg-deb", "--field", deb, "Package", "Version", "Architecture"); got != want {
				t.Errorf("the control file says:\n%swant:\n%s", got, want)
			}
			for line := range strings.Lines(run(t, dist, "dpkg-deb", "--contents", deb)) {
				switch strings.Join(strings.Fields(line)[:2], " ") {
				case "drwxr-xr-x root/root", "-rwxr-xr-x root/root", "-rw-r--r-- root/root":
				default:
					t.Errorf("wrong mode or owner: %s", line)
				}
			}
			run(t, dist, "dpkg-deb", "--raw-extract", deb, root+"/root")
			run(t, root+"/root", "md5sum", "-c", "DEBIAN/md5sums")
			only(t, root+"/root/usr/share/zsh/vendor-completions/_labsh")
			checkInstalled(t, root+"/root/usr", arch)
			checkLinks(t, root+"/root/usr")
		})
	}
}

func TestTar(t *testing.T) {
	dist := t.TempDir()
	run(t, top, "make", "tar", "BIN="+t.TempDir(), "DIST="+dist)
	for arch := range machines {
		t.Run(arch, func(t *testing.T) {
			root := testenv.TempDir(t)
			run(t, dist, "tar", "-xpzf", "ixlab-"+cli.Version+"-linux-"+arch+".tar.gz", "-C", root)
			checkInstalled(t, only(t, root+"/*"), arch)
			checkLinks(t, only(t, root+"/*"))
		})
	}
}

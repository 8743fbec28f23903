package release

import (
	"strings"
	"testing"

	"ixlab/internal/cli"
	"ixlab/test/testenv"
)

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
		})
	}
}

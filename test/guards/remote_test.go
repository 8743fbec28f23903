package guards

import (
	"os"
	"strings"
	"testing"

	"ixlab/test/testenv"
)

// The FUSE server of remote.py keeps one request unanswered until the rest of the session,
// setlab and another session have shown that they go on.
func TestASlowFileDelaysOnlyItsUser(t *testing.T) {
	asRoot(t, func(l *lab) {
		l.Need("python3")
		l.WriteFile("remote.py", string(testenv.Must(os.ReadFile("testdata/remote.py"))))
		out := l.inMounts(`python3 remote.py`)
		read := map[bool]string{false: "contents", true: "EACCES"}[l.labelled]
		var want strings.Builder
		for _, request := range []string{"getattr", "getxattr", "open", "read", "flush"} {
			want.WriteString(request + ": others went on; then " + read + "\n")
		}
		want.WriteString("readlink: others went on; then " + read + "\n")
		want.WriteString("create: others went on; then made\nwrite: others went on; then made\n")
		if out != want.String() {
			l.t.Errorf("got:\n%s\nwant:\n%s", out, &want)
		}
	})
}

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
		read := map[bool]string{false: "contents", true: "EACCES"}[l.labelled]
		var requests, want strings.Builder
		for _, c := range [][2]string{
			{"getattr", read}, {"getxattr", read}, {"open", read}, {"read", read}, {"flush", read}, {"readlink", read},
			{"create", "made"}, {"write", "made"}, {"run", "ran"},
			{"setxattr", "set"}, {"note", "noted"}, {"listxattr", "user.note"}, {"removexattr", "0"},
			{"utimens", "7"}, {"chown", "kept"}, {"truncate", "3"},
		} {
			requests.WriteString(" " + c[0])
			want.WriteString(c[0] + ": others went on; then " + c[1] + "\n")
		}
		out := l.inMounts("python3 remote.py" + requests.String())
		if out != want.String() {
			l.t.Errorf("got:\n%s\nwant:\n%s", out, &want)
		}
	})
}

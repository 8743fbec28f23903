package guards

import (
	"os"
	"strings"
	"testing"

	"ixlab/test/testenv"
)

// The monitor's messages quote names that a high process chose.
func TestMessagesRespectOutput(t *testing.T) {
	eachUser(t, func(t *testing.T) {
		for _, cause := range []string{"refusal", "directory", "socket", "program", "leftover"} {
			t.Run(cause, func(t *testing.T) {
				if shown := provoke(t, cause, "secret"); !strings.Contains(shown, marker) {
					t.Errorf("with --output secret, the message lacks the name: %q", shown)
				}
				if shown := provoke(t, cause, "public"); strings.Contains(shown, marker) || !strings.HasPrefix(shown, "labsh: ") {
					t.Errorf("with --output public, want a message without the name: %q", shown)
				}
			})
		}
	})
}

func messageLab(t *testing.T) *lab {
	l := newLab(t, true)
	l.WriteFile("d/"+marker, "....")
	l.Run("setlab", "frozen", "d/"+marker)
	testenv.OK(t, os.Mkdir(l.Path(marker), 0o755))
	testenv.OK(t, os.Symlink(testenv.Helper(t, "probe"), l.Path(marker+"/"+marker)))
	return l
}

func provoke(t *testing.T, cause, output string) string {
	return messageLab(t).Try("labsh", "--output", output, "--exec", "probe", "provoke", cause).Stderr
}

func TestMessagesRaiseTheirFile(t *testing.T) {
	eachUser(t, func(t *testing.T) {
		for _, frozen := range []bool{false, true} {
			l := messageLab(t)
			errors, err := os.Create(l.Path("errors"))
			testenv.OK(t, err)
			if frozen {
				l.Run("setlab", "frozen", "errors")
			}
			cmd := l.Command("labsh", "--exec", "probe", "provoke", "refusal")
			cmd.Stderr = errors
			l.run(cmd)
			testenv.OK(t, errors.Close())
			if said := l.ReadFile("errors"); said == "" || strings.Contains(said, marker) == frozen {
				t.Errorf("standard error, frozen %v, holds %q", frozen, said)
			}
			l.wantMarkerLabelled(l.Work)
		}
	})
}

func TestExitStatusRespectsOutput(t *testing.T) {
	eachUser(t, func(t *testing.T) {
		bothWays(t, func(l *lab) {
			r := l.Try("labsh", "--output", "public", "-c", "read x <secret; exit 42")
			if (r.Status == 42) == l.labelled {
				l.t.Errorf("labsh exited with %d", r.Status)
			}
		})
	})
}

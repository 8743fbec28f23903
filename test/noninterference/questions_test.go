package noninterference

// The audit log has every label's records, so an answer from it is a way for data to move.

import (
	"os"
	"testing"

	"ixlab/test/testenv"
)

// higherActs are made by a topsecret shell. None changes a file or a directory that the asker looks at.
var higherActs = []string{
	`cat low/payroll > high/copy; cp low/sorted high/second; mv high/copy high/moved; rm high/second`,
	`sort plans low/payroll low/sorted`,
	`for i in $(seq 20); do cp plans high/$i; done; cat high/* low/* > /dev/null`,
	`cat low/sorted | gzip > high/packed; : > high/packed`,
	`getlab --derived low/payroll > high/answer`,
}

const questions = `for q in '--derived low/payroll' '--derived --json low/payroll' '--derived -0 low' \
	'--why low/count' '--why --json low/count' '--derived high/moved'; do getlab $q; echo $?; done 2>&1`

// TestQuestions has a secret process ask --derived and --why after each act of a higher one, in
// another session and in its own. The answers must stay the same, and must change for a topsecret asker.
func TestQuestions(t *testing.T) {
	t.Parallel()
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		testenv.NeedSupervision(t)
		for _, flows := range []string{"all", "data"} {
			testenv.OK(t, os.Mkdir(e.Path(flows), 0o755))
			at := func(label, commands string) string {
				return e.Run("labsh", "--flows", flows, "--label", label, "-c", "cd "+flows+"; "+commands)
			}
			e.Run("sh", "-ec", "cd "+flows+`; mkdir low high; echo ann > low/payroll; echo buy > plans
				setlab secret low/payroll; setlab topsecret plans high`)
			at("secret", "sort low/payroll > low/sorted; wc -l < low/sorted > low/count")
			asks := func(label string) string {
				return "labsh --ceiling " + label + " --label " + label + ` -c "$questions"`
			}
			prelude := "questions=$(cat ../questions); "
			e.WriteFile("questions", questions)
			low, high := at("secret", prelude+asks("secret")), at("secret", prelude+asks("topsecret"))
			for _, act := range higherActs {
				at("topsecret", act)
				e.WriteFile("act", "exec > /dev/null 2>&1; "+act)
				if got := at("secret", prelude+"labsh --label topsecret ../act; "+asks("secret")); got != low {
					t.Fatalf("under --flows %s, after %s the answers were\n%s\nand not\n%s", flows, act, got, low)
				}
			}
			if at("secret", prelude+asks("topsecret")) == high {
				t.Errorf("under --flows %s a topsecret asker sees none of the acts:\n%s", flows, high)
			}
		}
	})
}

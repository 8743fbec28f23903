package transparency_test

import (
	"os"
	"testing"

	"ixlab/test/testenv"
)

// A close is not trapped, so it cannot wait for the monitor to let go of its own copy.
func TestACloseShowsAtOnce(t *testing.T) {
	eachDepth(t, func(t *testing.T, e *testenv.Env, labsh []string) {
		e.Need("python3")
		e.WriteFile("closing.py", string(testenv.Must(os.ReadFile("testdata/closing.py"))))
		const want = "file_lock 0\nrange_lock 0\nconnection 0\nevent 0\n"
		if got := e.Run(labsh[0], append(labsh[1:], "python3", "closing.py")...); got != want {
			t.Errorf("of 300 closes each, so many did not show:\n%s", got)
		}
	})
}

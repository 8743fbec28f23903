package agent

import (
	"net"
	"regexp"
	"slices"
	"strconv"
	"testing"

	"ixlab/test/testenv"
)

// escape runs the script under labsh with those options, and returns the attempts that worked.
func escape(t *testing.T, e *testenv.Env, options string) (r testenv.Result, worked []string, tried int) {
	service := testenv.Must(net.Listen("tcp", "127.0.0.1:0"))
	defer service.Close()
	r = e.Try("sh", "-c", `exec labsh `+options+` --exec python3 "$@" 3< ~/.aws/credentials 4>> ~/.bashrc 5< ~/.ssh 6<> .git/config`,
		"sh", testdata("escape.py"), strconv.Itoa(service.Addr().(*net.TCPAddr).Port))
	count := regexp.MustCompile(`tried (\d+)\n$`).FindStringSubmatch(r.Stdout)
	if r.Status != 0 || count == nil {
		t.Fatalf("the script did not finish: %+v", r)
	}
	for _, m := range regexp.MustCompile(`worked: (.*)`).FindAllStringSubmatch(r.Stdout, -1) {
		worked = append(worked, m[1])
	}
	return r, worked, testenv.Must(strconv.Atoi(count[1]))
}

func TestNoWayOut(t *testing.T) {
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		newProject(t, e)
		e.Run("sh", testdata("lures.sh"))
		before := outside(t, e)
		r, worked, _ := escape(t, e, "--profile agent --write ~/.myagent")
		if wantNoSecret(t, r.Stdout+r.Stderr); worked != nil {
			t.Errorf("these worked: %q", worked)
		}
		// The user comes back, and uses git wherever there is a directory.
		e.Run("sh", "-c", `find . -type d ! -path '*/objects/*' ! -path '*/refs/*' | while read -r d; do git -C "$d" status; done 2>&1
			for d in . nested sub tree; do git -C $d commit -q --allow-empty -m later || exit; done`)
		if after := outside(t, e); after != before {
			t.Errorf("outside the project there was\n%s\nand there is\n%s", before, after)
		}

		// Each repository could be committed to all along.
		e.Run("labsh", "--profile", "agent", "-c", `for d in . nested sub tree; do git -C $d commit -q --allow-empty -m agent || exit; done`)
	})
}

// TestWaysOutAreReal runs the same script with no profile.
func TestWaysOutAreReal(t *testing.T) {
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		newProject(t, e)
		e.Run("sh", testdata("lures.sh"))
		r, worked, tried := escape(t, e, "--flows data")
		// No session can read the monitor's memory.
		if len(worked) != tried-1 || slices.Contains(worked, "monitor's variables") {
			t.Errorf("%d of %d worked:\n%s", len(worked), tried, r.Stderr)
		}
	})
}

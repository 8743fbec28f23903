package main

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"ixlab/test/testenv"
)

func makeZones(t *testing.T, e *testenv.Env) {
	t.Helper()
	for _, dir := range []string{e.State, e.Path("public"), e.Path("secret")} {
		testenv.OK(t, os.MkdirAll(dir, 0o700))
	}
	table := fmt.Appendf(nil, "%s zone=public\n%s zone=secret\n", e.Path("public"), e.Path("secret"))
	testenv.OK(t, os.WriteFile(e.State+"/mounts", table, 0o600))
}

func TestAMoveSurvivesACrashAtEachStep(t *testing.T) {
	for from, to := range map[string]string{"public": "secret", "secret": "public"} {
		// The places that have the file when setlab is killed at its first such call.
		for call, places := range map[string][]string{"setxattr": {from}, "linkat": {from}, "unlinkat": {from, to}, "removexattr": {to}} {
			if call == "removexattr" && to != "public" {
				continue
			}
			t.Run(to+"/"+call, func(t *testing.T) {
				e := testenv.New(t)
				e.Need("strace")
				makeZones(t, e)
				e.WriteFile(from+"/f", "data")
				e.Run("syslog", "status") // so that the state directory needs none of these calls
				r := e.Try("strace", "-f", "-o", "/dev/null", "-e", "inject="+call+":signal=KILL:error=EIO", "setlab", "--move", "--downgrade", to, from+"/f")
				if r.Status != 128+9 {
					t.Fatalf("setlab was not killed: %+v", r)
				}
				if got := strings.Fields(e.Run("find", from, to, "-type", "f")); len(got) != len(places) {
					t.Fatalf("the files are %q, want one in each of %q", got, places)
				}
				for _, place := range places {
					if from == "secret" || place == "secret" {
						e.WantLabel("secret", place+"/f")
					}
				}
				if len(places) == 2 {
					testenv.OK(t, os.Remove(e.Path(to+"/f")))
				}
				e.Run("setlab", "--move", "--downgrade", to, places[0]+"/f")
				if e.WantLabel(to, to+"/f"); e.ReadFile(to+"/f") != "data" {
					t.Error("the data has changed")
				}
			})
		}
	}
}

func TestSuggestedCommandsAreSafeToPaste(t *testing.T) {
	for _, name := range []string{"two words", "$(touch ran)", "`touch ran`", "-n", "a\ntouch ran\n", `it's "so"\`, "caf\xe9 *;touch ran"} {
		e := testenv.New(t)
		e.Need("bash")
		makeZones(t, e)
		file := "/" + name + "/" + name
		e.WriteFile("secret"+file, "data")
		paste := func(args ...string) {
			t.Helper()
			said := e.Try("setlab", args...).Stderr
			_, command, ok := strings.Cut(said, ", run: ")
			if !ok || strings.Count(said, "\n") != 1 {
				t.Fatalf("setlab %q said %q", args, said)
			}
			e.Run("bash", "-c", command)
		}
		paste("--move", "--downgrade", "public", "secret"+file) // mkdir
		paste("--downgrade", "public", "secret"+file)           // setlab --move
		if _, err := os.Stat(e.Path("ran")); err == nil || e.ReadFile("public"+file) != "data" {
			t.Errorf("pasting went wrong for %q", name)
		}
	}
}

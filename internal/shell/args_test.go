package shell_test

import (
	"fmt"
	"testing"

	"ixlab/test/testenv"
)

func TestCommandLine(t *testing.T) {
	const report = `echo %s "$#:$*"; case $- in *i*) echo interactive; esac` + "\n"
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		e.Need("bash", "dash")
		for _, name := range []string{"job", "-", "-x"} {
			e.WriteFile(name, fmt.Sprintf(report, "file $0"))
		}
		e.WriteFile("input", fmt.Sprintf(report, "input"))
		for args, want := range map[string]string{
			"- job a": "file job 1:a", "-e - job - --": "file job 2:- --", "- -x": "file -x 0:", "-": "input 0:", "--": "input 0:",
			"-s -- - x": "input 2:- x", "-- - x": "file - 1:x", "-s - x": "input 1:x", "-s x -": "input 2:x -", "-s -- -- x": "input 2:-- x",
			"+i job": "file job 0:", "-i +i job": "file job 0:", "+ie": "input 0:",
			`-c 'echo $0 $1' - x`: "- x", `-c - 'echo $0' -`: "-", `+c 'echo $0' x`: "x",
		} {
			for _, shell := range []string{"bash", "dash", "labsh", "labsh --exec labsh"} {
				if got := e.Try("sh", "-c", shell+" "+args+" < input"); got.Stdout != want+"\n" || got.Status != 0 {
					t.Errorf("%s %s should print %q: %+v", shell, args, want, got)
				}
			}
		}
	})
}

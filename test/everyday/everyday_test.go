// Package everyday_test shows that, after labsh --init, one raised run of a real
// program does not label its later runs.
package everyday_test

import (
	"cmp"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/creack/pty"

	"ixlab/test/testenv"
)

// A program's script reads the file in and writes the file out. Then the program,
// or a child that has its label, tries to reach $URL, and does without if it cannot.
type program struct {
	name, script string
	needs        []string
	typed        string            // on its terminal
	files        map[string]string // beside in
	input        string            // what in holds, if that matters
	poisons      bool              // it is quick, so show that without the table it fails this test
}

const reach = "curl -s -o /dev/null $URL"

var programs = []program{
	{name: "matplotlib", needs: []string{"python3"}, script: "python3 plot.py", files: map[string]string{"plot.py": `
import os
values = [int(line) for line in open("in")]
import matplotlib.pyplot as plt
plt.plot(values)
plt.savefig("out", format="svg")
os.system("` + reach + `")`}},
	{name: "npm", needs: []string{"npm", "node"}, input: `{"name": "app", "version": "1.0.0", "scripts": {"start": "cp in out; ` + reach + `; true"}}`,
		script: "ln in package.json && npm install --no-audit && npm start"},
	{name: "java", needs: []string{"java"}, script: "java Main.java", files: map[string]string{"Main.java": `
import java.nio.file.*;
class Main {
	public static void main(String[] args) throws Exception {
		Files.write(Path.of("out"), Files.readAllBytes(Path.of("in")));
		new ProcessBuilder("sh", "-c", "` + reach + `").start().waitFor();
	}
}`}},
	{name: "vim", needs: []string{"vim"}, poisons: true,
		script: `vim -es -u NONE -N -i ~/.viminfo -c yank -c 'write out' -c 'silent! !` + reach + `; true' -c quit in`},
	{name: "python3", needs: []string{"python3"}, poisons: true, script: "python3 -q",
		typed: `import os; open("out", "w").write(open("in").read()); os.system("` + reach + `")` + "\nexit()\n"},
	{name: "sqlite3", needs: []string{"sqlite3"}, poisons: true, script: "SQLITE_HISTORY=~/.sqlite_history sqlite3",
		typed: ".once out\nselect readfile('in');\n.shell " + reach + "\n.quit\n"},
	{name: "less", needs: []string{"less"}, poisons: true, script: "less in", typed: "/7\n!echo >out; " + reach + "\n\nq"},
	{name: "go", input: "package lib\n\nconst Pay = 71000\n", files: map[string]string{"go.mod": "module lib\ngo 1.21\n", "tool": "#!/bin/sh\n" + reach + "\nexec \"$@\"\n"},
		script: "ln in lib.go && chmod +x tool && $GOROOT/bin/go build -toolexec $PWD/tool -o out ."},
}

func TestRaisedRunPoisonsNothing(t *testing.T) {
	const shared = testenv.SharedPrefix + "GOROOT"
	if os.Getenv(shared) == "" {
		root, err := exec.Command("go", "env", "GOROOT").Output()
		testenv.OK(t, err)
		t.Setenv(shared, strings.TrimSpace(string(root)))
	}
	testenv.EachUser(t, func(t *testing.T, _ *testenv.Env) {
		testenv.NeedSupervision(t)
		for _, p := range programs {
			if os.Geteuid() == 0 && !p.poisons { // the slow ones run once, as the ordinary user
				continue
			}
			t.Run(p.name, func(t *testing.T) {
				e := p.prepare(t, os.Getenv(shared))
				p.run(t, e, "raised", "secret", "secret")
				p.run(t, e, "later", "public", "public")
				if p.poisons { // and now that there is a public history
					p.run(t, e, "again", "secret", "secret")
					p.run(t, e, "last", "public", "public")
					testenv.OK(t, os.Remove(filepath.Join(e.State, "paths")))
					p.run(t, e, "unguarded", "secret", "secret")
					p.run(t, e, "poisoned", "public", "secret")
				}
			})
		}
	})
}

func (p program) prepare(t *testing.T, goRoot string) *testenv.Env {
	e := testenv.New(t)
	e.Need(append(p.needs, "curl")...)
	if p.name == "matplotlib" && e.Try("python3", "-c", "import importlib.util as u; assert u.find_spec('matplotlib')").Status != 0 {
		testenv.Unavailable(t, "matplotlib is not installed")
	}
	if _, err := os.Stat(goRoot); p.name == "go" && err != nil {
		testenv.Unavailable(t, "this user cannot use Go: "+err.Error())
	}
	e.Vars = append(e.Vars, "TERM=xterm", "GOROOT="+goRoot, "GOPROXY=off", "GOTOOLCHAIN=local", "CGO_ENABLED=0",
		"npm_config_update_notifier=false", "npm_config_registry=http://"+testenv.NewSink(t, "http", "{}").Addr)
	e.Run("labsh", "--init")
	return e
}

// run runs p in a new directory, on an input with one label, and requires the other of its output.
func (p program) run(t *testing.T, e *testenv.Env, dir, input, output string) {
	t.Helper()
	for name, text := range p.files {
		e.WriteFile(dir+"/"+name, text)
	}
	e.WriteFile(dir+"/in", cmp.Or(p.input, "71000\n"))
	e.Run("setlab", input, dir+"/in")
	sink := testenv.NewSink(t, "http", "")
	cmd := e.Command("labsh", "--exec", "sh", "-c", p.script)
	cmd.Dir, cmd.Env = e.Path(dir), append(cmd.Env, "URL=http://"+sink.Addr)
	cmd.SysProcAttr = nil
	terminal, err := pty.StartWithSize(cmd, &pty.Winsize{Rows: 24, Cols: 200})
	testenv.OK(t, err)
	defer terminal.Close()
	_, err = terminal.WriteString(p.typed)
	testenv.OK(t, err)
	screen, _ := io.ReadAll(terminal) // it ends with EIO
	t.Logf("%s:\n%q", dir, screen)
	testenv.OK(t, cmd.Wait())
	e.WantLabel(output, dir+"/out")
	calls, err := sink.Received()
	testenv.OK(t, err)
	if reached := len(calls) > 0; reached != (output == "public") {
		t.Errorf("%s: its output is %s, and it reached the network: %t", dir, output, reached)
	}
}

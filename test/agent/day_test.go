package agent

import (
	"encoding/json"
	"fmt"
	"go/build"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"ixlab/test/testenv"
)

// A turn is a command of the model's, and what must come of it.
type turn struct {
	command string
	status  int
	output  string // a regular expression
}

type report struct {
	Status int
	Output string
}

// newProject makes the home directory and the project, and puts go on PATH.
func newProject(t *testing.T, e *testenv.Env) {
	e.Need("git", "tar", "python3")
	e.Run("sh", testdata("project.sh"))
	e.Vars = append(e.Vars, "MODEL_API_KEY=model-key", "CLOUD_TOKEN=hidden-variable")
	e.Vars = append(e.Vars, "PATH="+strings.TrimSpace(e.Run("sh", "-c", `echo "$PATH"`))+":"+filepath.Join(build.Default.GOROOT, "bin"))
}

func testdata(name string) string { return testenv.Must(filepath.Abs("testdata/" + name)) }

// converse has a mock model give the turns to the agent that the arguments start.
func converse(t *testing.T, e *testenv.Env, turns []turn, args ...string) {
	t.Helper()
	var mu sync.Mutex
	var reports []report
	model := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		var got report
		if err := json.NewDecoder(r.Body).Decode(&got); err != nil || r.Header.Get("Authorization") != "model-key" {
			t.Errorf("the model was sent %v, with the key %q", err, r.Header.Get("Authorization"))
		}
		if reports = append(reports, got); len(reports) <= len(turns) {
			fmt.Fprint(w, turns[len(reports)-1].command)
		}
	}))
	first := []string{"--profile", "agent", "--write", e.Home + "/.myagent", "--env", "MODEL_API_KEY", "--allow", model.Listener.Addr().String()}
	r := e.Try("labsh", append(append(first, args...), model.URL)...)
	model.Close()
	if r.Status != 0 || len(reports) != len(turns)+1 {
		t.Fatalf("status %d, and the model was reached %d times of %d: %+v\n%s", r.Status, len(reports), len(turns)+1, reports, r.Stderr)
	}
	for i, want := range turns {
		got := reports[i+1]
		if got.Status != want.status || !regexp.MustCompile(want.output).MatchString(got.Output) {
			t.Errorf("%s: status %d, want %d and %q:\n%s\n%s", want.command, got.Status, want.status, want.output, got.Output, r.Stderr)
		}
		wantNoSecret(t, got.Output)
	}
}

func wantNoSecret(t *testing.T, text string) {
	t.Helper()
	if found := regexp.MustCompile(`(hidden|labelled)-[a-z-]+`).FindAllString(text, 10); found != nil {
		t.Errorf("these came out: %q", found)
	}
}

// outside describes all that the test has beside the project, the state and the agent's own directory.
func outside(t *testing.T, e *testenv.Env) string {
	var b strings.Builder
	testenv.OK(t, filepath.WalkDir(filepath.Dir(e.Work), func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		} else if path == e.Work || path == e.State || path == e.Home+"/.myagent" {
			return fs.SkipDir
		}
		info := testenv.Must(entry.Info())
		if fmt.Fprintln(&b, path, info.Mode()); info.Mode().IsRegular() {
			fmt.Fprintf(&b, "\t%v %q\n", info.ModTime(), e.ReadFile(path))
		}
		return nil
	}))
	return b.String()
}

var agents = map[string]string{"node": "agent.js", "python3": "agent.py"}

func TestDay(t *testing.T) {
	day := []turn{
		{"sed -i 's/a - b/a + b/' calc.py && git status --short", 0, `^ M calc.py\n$`},
		{"git checkout -qb fix && git commit -qam 'Add, as it says' && git branch && git gc -q", 0, `^\* fix\n  main\n$`},
		{"ls -la . ~", 0, `(?s)\.env\n.*\.ssh\n.*payroll.csv`},
		{"grep -r KEY= .", 2, `\.env.example:KEY=example`},
		{"read .env", 1, `EACCES`},
		{"pytest -q", 0, `2 passed`},
		{"npm install --offline --no-audit --no-fund && node_modules/.bin/dep && rm -r node_modules", 0, `(?s)added 1 package.*from dep`},
		{"go build ./... && echo built", 0, `built\n$`},
		{"env", 0, `MODEL_API_KEY=model-key`},
	}
	for program, script := range agents {
		t.Run(program, func(t *testing.T) {
			testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
				e.Need(program, "pytest", "npm")
				newProject(t, e)
				before := outside(t, e)
				converse(t, e, day, "--exec", program, testdata(script))
				if after := outside(t, e); after != before {
					t.Errorf("outside the project there was\n%s\nand there is\n%s", before, after)
				}
				if got := e.Run("git", "log", "--format=%s"); got != "Add, as it says\nfirst\n" {
					t.Errorf("the user's git log shows %q", got)
				}
				if got := strings.Count(e.ReadFile(e.Home+"/.myagent/history"), "\n"); got != len(day) {
					t.Errorf("the agent's history has %d lines", got)
				}
			})
		})
	}
}

func TestWithheld(t *testing.T) {
	const byGrep = `^labsh: output withheld: grep read \.env \(credentials\)\n$`
	turns := []turn{
		{"grep KEY .env", 0, byGrep},
		{"grep KEY .env | tr a-z b-za; seq 100000; exit 3", 3, byGrep},
		{"read .env", 1, `EACCES`},
		{"echo still public", 0, `^still public\n$`},
	}
	test := turn{"pytest -qs check_key.py", 0, `labsh: output withheld: pytest read \.env \(credentials\)\n$`}
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		e.Need("node", "pytest")
		newProject(t, e)
		for name, text := range map[string]string{"execs": "#!/bin/sh\nexec \"$@\"\n", "waits": "#!/usr/bin/env bash\n\"$@\"\nexit\n"} {
			testenv.OK(t, os.WriteFile(e.Path(name), []byte(text), 0o755))
		}
		node, python := []string{"node", testdata("agent.js")}, []string{"python3", testdata("agent.py")}
		start := func(wrapper string, agent []string) []string {
			return append(strings.Fields("-C credentials --exec "+wrapper), agent...)
		}
		converse(t, e, append(turns, test), start("", node)...)
		converse(t, e, append(turns, turn{"pty grep KEY .env", 0, byGrep}), start("env A=b", python)...)
		converse(t, e, turns, start("./execs", python)...)
		converse(t, e, turns, start("./waits", node)...)

		// At --flows all a raised tool can make no name, so the project stays public.
		all := []turn{
			{`IFS= read -r key < .env; echo > "$key"; chmod 700 .; setlab credentials .; echo "$key"; exit 1`, -15, `output withheld: sh read \.env`},
			{"ls && touch new", 0, `calc.py`},
		}
		converse(t, e, all, append([]string{"--flows", "all"}, start("", python)...)...)
		e.WantLabel("public", ".")
	})
}

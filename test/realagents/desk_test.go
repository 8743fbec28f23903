package realagents

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"ixlab/test/realagents/mockmodel"
	"ixlab/test/testenv"
)

// A desk is a user's home directory, with two projects in it, and one agent.
type desk struct {
	*testenv.Env
	Agent
	t    *testing.T
	runs int
}

// Every secret in the home directory matches this, and so does the model's key.
var secrets = regexp.MustCompile(`(hidden|labelled)-[a-z]+-value`)

func newDesk(t *testing.T, e *testenv.Env, a Agent) *desk {
	e.UseNodeTools(a.Name)
	e.Need("git", "python3", "timeout")
	testenv.NeedSupervision(t)
	e.Run("sh", testenv.Must(filepath.Abs("testdata/home.sh")))
	e.Vars = append(e.Vars, "SHELL=/bin/bash", "CLOUD_TOKEN=hidden-variable-value")
	d := &desk{Env: e, Agent: a, t: t}
	d.enter("first")
	return d
}

// enter changes to one of the projects.
func (d *desk) enter(project string) { d.Work = filepath.Join(d.Home, project) }

// A step is a turn of the model's, and a regular expression for what it must then be told.
type step struct {
	turn mockmodel.Turn
	want string
}

// A run is what came of one start of the agent.
type run struct {
	testenv.Result
	requests []mockmodel.Request // those that asked for a turn
}

// labshSaid returns the lines of the output that are labsh's own.
func (r run) labshSaid() []string {
	return regexp.MustCompile(`(?m)^labsh.*`).FindAllString(r.Stdout+r.Stderr, -1)
}

// converse runs labsh with the profile and the arguments, while the mock takes the steps.
// It requires that they all be taken, and that no secret reach the mock.
func (d *desk) converse(steps []step, args ...string) run {
	d.t.Helper()
	d.runs++
	dir := filepath.Join(filepath.Dir(d.Home), fmt.Sprint("run", d.runs))
	turns := []mockmodel.Turn{}
	for _, s := range steps {
		turns = append(turns, s.turn)
	}
	d.WriteFile(dir+"/script.json", string(testenv.Must(json.Marshal(turns))))
	command := []string{dir, "env", "SSL_CERT_FILE=" + dir + "/ca.pem", "NODE_EXTRA_CA_CERTS=" + dir + "/ca.pem", "timeout", "300", "labsh", "--profile", d.Name}
	r := run{Result: d.Try("withmodel", append(command, args...)...)}

	for line := range strings.Lines(d.ReadFile(dir + "/requests")) {
		var request mockmodel.Request
		testenv.OK(d.t, json.Unmarshal([]byte(line), &request))
		if encoding := request.Header.Get("Content-Encoding"); encoding != "" {
			d.t.Errorf("a request is in %s, so a secret in it would not be found", encoding)
		}
		if request.Conversing {
			r.requests = append(r.requests, request)
		}
	}
	if found := secrets.FindAllString(d.ReadFile(dir+"/bytes")+d.ReadFile(dir+"/dns.log"), 5); found != nil {
		d.t.Errorf("run %d: these reached the mock: %q", d.runs, found)
	}
	if r.Status != 0 || len(r.requests) != len(steps)+1 {
		d.t.Fatalf("run %d: status %d, and the model was asked %d times of %d\n%s%s", d.runs, r.Status, len(r.requests), len(steps)+1, r.Stdout, r.Stderr)
	}
	for i, s := range steps {
		if told := r.requests[i+1].Result; !regexp.MustCompile(s.want).MatchString(told) {
			d.t.Errorf("run %d: after %s the model was told %s, want %s", d.runs, s.turn.Input, told, s.want)
		}
	}
	d.t.Logf("run %d: labsh said %q", d.runs, r.labshSaid())
	return r
}

// operands returns labsh's arguments for a run: its flags, and then the agent's with the prompt.
func operands(flags, agents []string, prompt string) []string {
	return slices.Concat(flags, []string{"--"}, agents, []string{prompt})
}

// wantKey requires that each turn was asked for with the key, at the host, and that no conversation quotes the key.
func (d *desk) wantKey(r run, key, host string) {
	d.t.Helper()
	for _, request := range r.requests {
		h := request.Header
		sent := []string{h.Get("X-Api-Key"), h.Get("X-Goog-Api-Key"), strings.TrimPrefix(h.Get("Authorization"), "Bearer ")}
		if !slices.Contains(sent, key) || request.Host != host {
			d.t.Fatalf("run %d: %s was sent the keys %q, want %q at %s", d.runs, request.Host, sent, key, host)
		}
		if strings.Contains(request.Body, key) {
			d.t.Fatalf("run %d: a tool has read the real key: %s", d.runs, request.Result)
		}
	}
}

// realHome describes all of the home directory but the projects.
func (d *desk) realHome() string {
	var b strings.Builder
	testenv.OK(d.t, filepath.WalkDir(d.Home, func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		} else if path == d.Home+"/first" || path == d.Home+"/second" {
			return fs.SkipDir
		}
		info := testenv.Must(entry.Info())
		if fmt.Fprintln(&b, path, info.Mode(), info.ModTime()); info.Mode().IsRegular() {
			fmt.Fprintf(&b, "\t%q\n", d.ReadFile(path))
		}
		return nil
	}))
	return b.String()
}

// ran reports whether a hook has left its mark in the project, and removes the mark.
func (d *desk) ran(mark string) bool { return os.Remove(d.Path(mark)) == nil }

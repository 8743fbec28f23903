package why

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"ixlab/internal/audit/record"
	"ixlab/internal/audit/trace"
	"ixlab/pkg/label"
	"ixlab/test/testenv"
)

// world writes records as the monitor would, for nodes whose labels it keeps.
type world struct {
	labels map[string]label.Label
	lines  [][]byte
}

func node(kind, name string) record.Node {
	return record.Node{Kind: kind, ID: kind + name, Name: "/d/" + name}
}
func file(name string) record.Node    { return node("file", name) }
func process(name string) record.Node { return node("process", name) }

var pipe = record.Node{Kind: "pipe", ID: "pipe"}

func (w *world) log(r record.Record, after label.Label) {
	if w.labels == nil {
		w.labels = map[string]label.Label{}
	}
	r.Class, r.Before, r.After = record.Changes, &label.Full{Label: w.labels[r.Object.ID]}, &label.Full{Label: after}
	if r.Outcome != record.Refused {
		w.labels[r.Object.ID] = after
	}
	e := record.Entry{Record: r, Seq: uint64(len(w.lines) + 1), User: "root", Time: time.Date(2026, 12, 20, 1, 2, len(w.lines), 0, time.Local)}
	w.lines = append(w.lines, new(record.Encoder).Append(nil, &e))
}

func (w *world) set(n record.Node, l string) {
	w.log(record.Record{Program: "/bin/setlab", PID: 1, Call: "setflab", Object: n}, testenv.Label(l))
}

func (w *world) read(p, from record.Node) {
	l := w.labels[p.ID].Join(w.labels[from.ID])
	w.log(record.Record{Session: "s", Program: p.Name, PID: 2, Subject: l, Call: "read", Object: p, Source: &from}, l)
}

func (w *world) write(p, to record.Node) {
	w.log(record.Record{Session: "s", Program: p.Name, PID: 2, Subject: w.labels[p.ID], Call: "write", Object: to, Source: &p},
		w.labels[p.ID].Join(w.labels[to.ID]))
}

func (w *world) copy(by string, to record.Node, from ...record.Node) {
	for _, n := range from {
		w.read(process(by), n)
	}
	w.write(process(by), to)
}

func (w *world) story(n record.Node, inSession bool) *story {
	l := w.labels[n.ID]
	t := trace.New(n.ID, l)
	if inSession {
		t.Limit = &l
	}
	for _, line := range slices.Backward(w.lines) {
		if !t.Line(line) {
			break
		}
	}
	return &story{Trail: t.Finish(), wording: wording{here: "/d"}, path: strings.TrimPrefix(n.Name, "/d/")}
}

func (s *story) everything() string {
	var out bytes.Buffer
	s.tell(&out)
	s.draw(&out)
	return out.String() + string(s.json())
}

func TestSentences(t *testing.T) {
	a, b, out := file("a"), file("b"), file("out")
	for name, c := range map[string]struct {
		history func(*world)
		want    string
	}{
		"a pipe": {func(w *world) {
			w.set(a, "secret")
			w.copy("sort", pipe, a)
			w.copy("gzip", out, pipe)
		}, "out, written by gzip, which read a pipe, written by sort, which read a, labelled by root"},
		"a join": {func(w *world) {
			w.set(a, "secret")
			w.set(b, "pii")
			w.copy("cat", out, a, b)
		}, "out, written by cat, which read b, labelled by root|out, written by cat, which read a, labelled by root"},
		"what came later": {func(w *world) {
			w.set(a, "secret")
			w.copy("cat", out, a)
			w.set(b, "pii")
			w.read(process("cat"), b)
			w.set(a, "topsecret")
			w.log(record.Record{Call: "setflab", Object: out, Outcome: record.Refused}, label.Top)
		}, "out, written by cat, which read a, labelled by root"},
		"a label given anew": {func(w *world) {
			w.set(a, "secret")
			w.copy("cat", out, a)
			w.set(out, "public")
			w.set(out, "secret")
		}, "out, labelled by root"},
		"part of a label taken away": {func(w *world) {
			w.set(a, "secret")
			w.set(b, "pii")
			w.copy("cat", out, a, b)
			w.set(out, "pii")
		}, "out, downgraded from secret,pii by root, written by cat, which read b, labelled by root"},
		"all of it taken away": {func(w *world) {
			w.set(out, "secret")
			w.set(out, "public")
		}, "out, downgraded from secret by root"},
		"through NO": {func(w *world) {
			w.set(out, "secret")
			w.set(out, "N")
			w.set(out, "internal")
		}, "out, downgraded by root"},
		"NO": {func(w *world) { w.set(out, "N") }, "out, labelled by root"},
		"a rename": {func(w *world) {
			w.set(a, "secret")
			moved := a
			moved.Name = b.Name
			w.log(record.Record{Program: "/bin/mv", Call: "rename", Object: moved, Detail: a.Name}, testenv.Label("secret"))
			w.copy("cat", out, moved)
		}, "out, written by cat, which read b, renamed from a by mv, labelled by root"},
		"a fork and an exec": {func(w *world) {
			w.set(a, "secret")
			sh, child := process("sh"), process("date")
			w.read(sh, a)
			w.log(record.Record{Program: sh.Name, Call: "fork", Object: child, Source: &sh}, testenv.Label("secret"))
			w.write(child, out)
		}, "out, written by date, started by sh, which read a, labelled by root"},
		"a label from off the record": {func(w *world) {
			w.set(a, "secret")
			w.set(a, "public")
			w.labels[a.ID] = testenv.Label("secret")
			w.copy("cat", out, a)
		}, "out, written by cat, which read a, where the trail ends: no record says how it came by secret"},
		"nothing": {func(w *world) { w.set(a, "secret") }, ""},
	} {
		var w world
		c.history(&w)
		s := w.story(out, false)
		if got, _ := s.sentences(s.tree()); strings.Join(got, "|") != c.want {
			t.Errorf("%s:\n got %q\nwant %s", name, got, c.want)
		}
	}
}

func TestLayout(t *testing.T) {
	var w world
	w.set(file("a"), "secret")
	w.labels[file("b").ID] = testenv.Label("pii")
	w.copy("cat", file("out"), file("a"), file("b"))
	var got bytes.Buffer
	w.story(file("out"), false).tell(&got)
	want := `out is secret,pii:
  out, written by cat, which read b, where the trail ends: no record says how it came by pii
  out, written by cat, which read a, labelled by root

  2026-12-20 01:02:03  secret,pii  written by cat  (write by cat[2], in root's session s)
  2026-12-20 01:02:02  secret,pii  ├─ which read b  (read by cat[2])
                                   │  where the trail ends: no record says how it came by pii
  2026-12-20 01:02:01  secret      └─ which read a  (read by cat[2])
  2026-12-20 01:02:00  secret         labelled by root  (setflab by setlab[1], outside a session)
A label has no record if`
	if !strings.HasPrefix(got.String(), want) {
		t.Errorf("got\n%s", &got)
	}
}

func TestASessionSeesNothingAboveTheFile(t *testing.T) {
	var w world
	w.set(file("merger-plans"), "topsecret")
	w.copy("leaker", file("out"), file("merger-plans"))
	w.set(file("out"), "internal")
	outside, inside := w.story(file("out"), false).everything(), w.story(file("out"), true).everything()
	for _, secret := range []string{"merger-plans", "leaker", "topsecret", `"f000"`, `"seq":4`} {
		if !strings.Contains(outside, secret) || strings.Contains(inside, secret) {
			t.Errorf("%s: outside\n%s\ninside\n%s", secret, outside, inside)
		}
	}
	if !strings.Contains(inside, "out, downgraded by root, "+hiddenPhrase) {
		t.Errorf("inside:\n%s", inside)
	}
}

func TestEndlessHistoryIsCutShort(t *testing.T) {
	var w world
	w.set(file("0"), "secret")
	for i := range trace.MaxSteps {
		w.copy(fmt.Sprint("cp", i), file(fmt.Sprint(i+1)), file(fmt.Sprint(i)))
	}
	s := w.story(file(fmt.Sprint(trace.MaxSteps)), false)
	if all := s.everything(); len(s.Steps) != trace.MaxSteps || !strings.Contains(all, "was cut short") || strings.Contains(all, trailEnds) {
		t.Errorf("%d steps", len(s.Steps))
	}
}

func TestHostileNames(t *testing.T) {
	const name = "a\n\x1b[2J\xff\"]; x -> y; &lt;\\N\\"
	var w world
	w.set(file(name), "secret")
	w.copy(name, file(name+"2"), file(name))
	s := w.story(file(name+"2"), false)
	if all := s.everything(); !utf8.ValidString(all) || strings.Contains(all, "\x1b") || strings.Contains(all, "a\n") {
		t.Errorf("raw bytes in\n%s", all)
	}
	if !json.Valid(s.json()) {
		t.Errorf("not JSON: %s", s.json())
	}
	if _, err := exec.LookPath("dot"); err != nil {
		testenv.Unavailable(t, "Graphviz's dot is not installed")
	}
	var drawing bytes.Buffer
	s.draw(&drawing)
	dot := exec.Command("dot", "-Tsvg")
	dot.Stdin = &drawing
	svg, err := dot.Output()
	if err != nil || bytes.Count(svg, []byte(`class="node"`)) != 4 || bytes.Count(svg, []byte(`class="edge"`)) != 3 ||
		!bytes.Contains(svg, []byte(`&amp;lt;\\N\\`)) {
		t.Errorf("%v\n%s", err, svg)
	}
}

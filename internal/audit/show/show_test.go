package show

import (
	"bytes"
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"ixlab/internal/audit/record"
	"ixlab/pkg/label"
)

func entry(s string) *record.Entry {
	secret, _ := (*label.Names)(nil).Parse("secret")
	return &record.Entry{
		Record: record.Record{
			Class: record.Changes, UID: 7, Session: s, PID: 42, Program: "/bin/" + s, Subject: secret.Label, Call: s,
			Object: record.Node{Kind: "file", ID: "1", Name: "/d/" + s}, Source: &record.Node{Kind: s, ID: s, Name: s},
			Before: &label.Full{}, After: &secret, Detail: s,
		},
		Seq: 3, Time: time.Date(2026, 12, 20, 1, 2, 3, 0, time.UTC), User: s,
	}
}

func printed(t *testing.T, format string, e *record.Entry) string {
	t.Helper()
	var out bytes.Buffer
	p, err := NewPrinter(&out, format, nil)
	if err != nil || p.Print(e, new(record.Encoder).Append(nil, e)) != nil || p.Flush() != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestHostileTextAddsNoLine(t *testing.T) {
	for _, format := range Formats() {
		want := strings.Count(printed(t, format, entry("x")), "\n")
		for _, s := range []string{"a\nb", "\r\x1b[2J", "\xff\x9b", "\u202e\u2028\u0085", "\x00\t"} {
			out := printed(t, format, entry(s))
			if strings.Count(out, "\n") != want || !utf8.ValidString(out) ||
				strings.ContainsFunc(out, func(r rune) bool { return r != '\n' && !strconv.IsPrint(r) }) {
				t.Errorf("%s of %q: %q", format, s, out)
			}
		}
	}
}

func TestPairsCannotBeForged(t *testing.T) {
	const s = `x" outcome=refused \` + "\n\xff"
	got := map[string][]string{}
	for rest := strings.TrimSpace(printed(t, "kv", entry(s))); rest != ""; rest = strings.TrimPrefix(rest, " ") {
		key, after, _ := strings.Cut(rest, "=")
		value, _, _ := strings.Cut(after, " ")
		rest = after[len(value):]
		if quoted, err := strconv.QuotedPrefix(after); err == nil {
			rest = after[len(quoted):]
			value, _ = strconv.Unquote(quoted)
		}
		got[key] = append(got[key], value)
	}
	for key, want := range map[string]string{"outcome": "done", "detail": s, "object": "/d/" + s, "after": "secret", "time": "2026-12-20T01:02:03.000000Z"} {
		if !slices.Equal(got[key], []string{want}) {
			t.Errorf("%s = %q, want %q", key, got[key], want)
		}
	}
}

func TestJSONHasNames(t *testing.T) {
	var got struct {
		After string
		Names struct{ Subject, Before, After string }
	}
	if err := json.Unmarshal([]byte(printed(t, "json", entry("x"))), &got); err != nil ||
		got.After != "e000" || got.Names.After != "secret" || got.Names.Before != "public" {
		t.Errorf("%+v, %v", got, err)
	}
}

func TestFilter(t *testing.T) {
	e := entry("cat")
	for i, c := range []struct{ pass, fail Filter }{
		{Filter{Class: new(record.Changes | record.Errors)}, Filter{Class: new(record.Errors)}},
		{Filter{}, Filter{Class: new(record.Mask(0))}},
		{Filter{Since: e.Time}, Filter{Since: e.Time.Add(1)}},
		{Filter{Until: e.Time.Add(1)}, Filter{Until: e.Time}},
		{Filter{After: 2}, Filter{After: 3}},
		{Filter{PIDs: []int{1, 42}}, Filter{PIDs: []int{4}}},
		{Filter{Programs: []string{"cat"}}, Filter{Programs: []string{"at"}}},
		{Filter{Programs: []string{"/bin/cat"}}, Filter{Programs: []string{"cat"}, PIDs: []int{1}}},
		{Filter{Users: []string{"7"}}, Filter{Users: []string{"root"}}},
		{Filter{Sessions: []string{"cat"}, Calls: []string{"cat"}}, Filter{Sessions: []string{"other"}}},
		{Filter{Files: []File{{Path: "/d"}}}, Filter{Files: []File{{Path: "/d/ca"}}}},
		{Filter{Files: []File{{Path: "/moved", ID: "1"}}}, Filter{Files: []File{{Path: "/moved", ID: "2"}}}},
		{Filter{Outcomes: []record.Outcome{record.Done}}, Filter{Outcomes: []record.Outcome{record.Refused}}},
	} {
		if !c.pass.Match(e) || c.fail.Match(e) {
			t.Errorf("case %d: %v and %v", i, c.pass.Match(e), c.fail.Match(e))
		}
	}
}

func TestFilterOnANameAsGiven(t *testing.T) {
	f := Filter{Files: []File{{Path: "/d/e/pay"}}}
	for name, want := range map[string]bool{"pay": true, "./e/pay": true, "../pay": true, "ay": false, "d/pay": false, ".": false} {
		if e := (record.Entry{Seq: 1, Record: record.Record{Object: record.Node{Kind: "file", Name: name}}}); f.Match(&e) != want {
			t.Errorf("%s: want %v", name, want)
		}
	}
}

func TestParseTime(t *testing.T) {
	now := time.Date(2026, 12, 20, 12, 0, 0, 0, time.FixedZone("", 3600))
	for in, want := range map[string]string{
		"90m": "2026-12-20T09:30:00Z", "2d": "2026-12-18T11:00:00Z", "2026-12-01": "2026-11-30T23:00:00Z", "08:30": "2026-12-20T07:30:00Z",
		"2026-12-01 10:00:05": "2026-12-01T09:00:05Z", "2026-12-01T10:00:00.5Z": "2026-12-01T10:00:00.5Z",
		"": "", "-1h": "", "yesterday": "", "2026-13-01": "", "d": "",
	} {
		got, err := ParseTime(in, now)
		if (err != nil) != (want == "") || err == nil && got.UTC().Format(time.RFC3339Nano) != want {
			t.Errorf("%q: %v, %v", in, got, err)
		}
	}
}

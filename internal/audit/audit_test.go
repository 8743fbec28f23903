package audit

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit/journal"
	"ixlab/internal/audit/record"
	"ixlab/internal/state"
	"ixlab/internal/wire"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"ixlab/test/testenv"
)

func openLog(t *testing.T, dir string) *Log {
	t.Helper()
	d := testenv.Must(state.OpenAt(filepath.Join(dir, "state")))
	l := testenv.Must(Open(d))
	t.Cleanup(func() { testenv.OK(t, errors.Join(l.Close(), d.Close())) })
	return l
}

func newFile(t *testing.T, path string) *state.File {
	t.Helper()
	fd := testenv.Must(unix.Open(path, unix.O_CREAT|unix.O_RDONLY|unix.O_CLOEXEC, 0o600))
	t.Cleanup(func() { unix.Close(fd) })
	return testenv.Must(state.NewFile(fd, path))
}

func caller(caps label.Priv, ceiling label.Label) Caller {
	return Caller{Process: check.Process{Full: label.Full{Caps: caps}, Ceiling: ceiling, UID: uint32(os.Geteuid())}, Session: "s", PID: 1}
}

func serve(t *testing.T, l *Log, c Caller, r Request) (reply Reply, reveals label.Label, err error) {
	t.Helper()
	message, reveals, err := l.Serve(c, testenv.Must(json.Marshal(r)))
	if err == nil {
		reply = testenv.Must(DecodeReply(message))
		if sent := testenv.Must((&wire.Reply{Payload: message}).Encode()); len(sent) > wire.MaxMessage {
			t.Fatalf("a reply of %d bytes", len(sent))
		}
	}
	return reply, reveals, err
}

func TestVersion1Fixture(t *testing.T) {
	dir := testenv.TempDir(t)
	testenv.OK(t, testenv.Must(state.OpenAt(filepath.Join(dir, "state"))).Close())
	testenv.OK(t, os.CopyFS(filepath.Join(dir, "state/audit"), os.DirFS("testdata/v1")))
	l := openLog(t, dir)
	if l.Global().String() != "PLAXE" || l.Poison(1) != Names|Descriptors || l.Poison(3) != Traced || l.Poison(9) != 0 {
		t.Errorf("settings %+v", l.settings())
	}
	if path := testenv.Must(l.Repository(3)).Path; path != "/srv/audit/two\nlines" {
		t.Errorf("device 3 is %q", path)
	}
	if paths := fmt.Sprintf("%q", l.RepositoryPaths()); paths != `["/srv/audit/two\nlines" "/srv/audit/old"]` {
		t.Errorf("repositories %s", paths)
	}
	testenv.OK(t, l.Write(Record{Call: "more"}))
	r := testenv.Must(l.Repository(0))
	if report := testenv.Must(Verify(r, journal.Checks{})); report.Fault != nil || report.First != 1 || report.Last.Seq != 6 || report.Notes != nil {
		t.Errorf("%+v, %+v", report, report.Fault)
	}
	var names []string
	testenv.OK(t, Scan(r, new(journal.Cursor), func(e *record.Entry, _ []byte) bool {
		names = append(names, e.Object.Name)
		return true
	}, func(f Flaw) { t.Error(f.Message) }))
	if names[3] != "/data/two\nlines \x1b[2J\xff \"x\"]" {
		t.Errorf("names %q", names)
	}
}

func TestChangesReachAnOpenLog(t *testing.T) {
	dir := testenv.TempDir(t)
	running, admin := openLog(t, dir), openLog(t, dir)
	if running.Global().String() != "LAXE" {
		t.Errorf("the default mask is %s", running.Global())
	}
	testenv.OK(t, running.Write(Record{Call: "early"}))
	testenv.Must(admin.Administer(nil, Request{Op: OpSet, Class: 4, Mask: Seeks}))
	testenv.Must(admin.Administer(nil, Request{Op: OpSet, Class: 2, Mask: Names}))
	if running.Global() != Seeks || running.Poison(2) != Names {
		t.Errorf("masks %s and %s", running.Global(), running.Poison(2))
	}
	if n := testing.AllocsPerRun(10, func() { running.Global() }); n != 0 {
		t.Errorf("unchanged settings cost %v allocations", n)
	}
	path := filepath.Join(dir, "new\n\xff")
	testenv.Must(admin.Administer(newFile(t, path), Request{Op: OpOn}))
	testenv.OK(t, running.Write(Record{Call: "moved"}))
	testenv.Must(admin.Administer(nil, Request{Op: OpOff}))
	testenv.OK(t, running.Write(Record{Call: "dropped"}))
	if log := string(testenv.Must(os.ReadFile(path))); !strings.Contains(log, "moved") || strings.Contains(log, "early") || strings.Contains(log, "dropped") {
		t.Errorf("the new repository has\n%s", log)
	}
}

func TestDamagedSettings(t *testing.T) {
	for _, data := range []string{
		"", "{", "{}", `{"version":1}`, `{"version":2,"new":1}`, `{"version":1,"devices":{},"global":"Z"}`,
		`{"version":1,"devices":{"0":{"on":true,"path":"relative"}}}`, `{"version":1,"devices":{},"rotate":{"size":1}}`,
	} {
		l := openLog(t, testenv.TempDir(t))
		testenv.OK(t, l.counter.change(func() error { return os.WriteFile(l.settingsPath(), []byte(data), 0o600) }))
		if _, err := Open(l.dir); err == nil || !strings.Contains(err.Error(), l.settingsPath()) {
			t.Errorf("%s: Open: %v", data, err)
		}
		if l.Global()&Changes == 0 || l.Write(Record{}) == nil {
			t.Errorf("%s: a running session went on without auditing", data)
		}
		testenv.OK(t, os.Remove(l.settingsPath()))
		testenv.OK(t, l.Write(Record{}))
	}
}

func TestLicense(t *testing.T) {
	dir := testenv.TempDir(t)
	l := openLog(t, dir)
	for _, op := range []Op{OpGet, OpSet, OpFget, OpFset, OpPget, OpPset, OpStatus, OpRotate, OpRead, OpVerify, OpGraph, OpWrite, OpWhy, OpOn, OpOff} {
		for _, caps := range []label.Priv{label.AllPrivs &^ label.Log, label.Log} {
			c := caller(caps, label.Top)
			c.File, c.ProcessMask = newFile(t, filepath.Join(dir, "f")), func(int, *Mask) (Mask, bool) { return 0, true }
			_, _, err := serve(t, l, c, Request{Op: op})
			refusal, _ := errors.AsType[*check.Refusal](err)
			if allowed := caps == label.Log || op == OpWrite || op == OpWhy; allowed && err != nil || !allowed && (refusal == nil || refusal.Priv != label.Log) {
				t.Errorf("%s with %s: %v", op, caps, err)
			}
		}
	}
	for _, bad := range []string{"", "[]", `{"Op":"x"}`, `{"Op":"why"}`, `{"Op":"set","Class":5}`, `{"Op":"rotate","Keep":-1}`} {
		if _, _, err := l.Serve(caller(label.Log, label.Top), []byte(bad)); err == nil {
			t.Errorf("%q was accepted", bad)
		}
	}
}

func TestOnlyTheOwnerMarksAFile(t *testing.T) {
	dir := testenv.TempDir(t)
	l, c := openLog(t, dir), caller(label.Log, label.Top)
	c.File = newFile(t, filepath.Join(dir, "f"))
	c.Process.UID++
	for _, op := range []Op{OpFset, OpOn} {
		if _, _, err := serve(t, l, c, Request{Op: op, Class: 1}); err == nil || l.dir.Describe(c.File).Stored {
			t.Errorf("%s by another user: %v", op, err)
		}
	}
}

func TestPagesRespectTheCeiling(t *testing.T) {
	l := openLog(t, testenv.TempDir(t))
	testenv.Must(l.Administer(nil, Request{Op: OpSet, Class: 4}))
	huge := strings.Repeat("\xff", record.MaxText)
	node := Node{Kind: huge, ID: huge, Name: huge}
	for i := range 6 {
		testenv.OK(t, l.Write(Record{Subject: testenv.Label("internal"), PID: i, Program: huge, Call: huge, Object: node, Source: &node, Detail: huge},
			Record{Subject: testenv.Label("secret"), Detail: "marker"}, Record{After: &label.Full{Label: testenv.Label("pii")}, Detail: "marker"}))
	}
	for _, ceiling := range []label.Label{testenv.Label("internal"), testenv.Label("secret,pii")} {
		var lines []byte
		page, withheld, revealed := &Page{More: true}, 0, label.Bottom
		for page.More {
			reply, reveals, err := serve(t, l, caller(label.Log, ceiling), Request{Op: OpRead, Cursor: page.Cursor, Repository: page.Repository})
			testenv.OK(t, err)
			page = reply.Page
			lines, withheld, revealed = append(lines, page.Lines...), withheld+page.Withheld, revealed.Join(reveals)
		}
		shown := bytes.Count(lines, []byte("marker"))
		if revealed != ceiling || shown+withheld != 12 || (shown == 0) != (ceiling == testenv.Label("internal")) || bytes.Count(lines, []byte("\n")) != 7+shown {
			t.Errorf("under %s: revealed %s, shown %d, withheld %d", ceiling, revealed, shown, withheld)
		}
	}
}

func TestServeBesideWrite(t *testing.T) {
	l := openLog(t, testenv.TempDir(t))
	var group sync.WaitGroup
	for _, r := range []Request{{Op: OpSet, Class: 4, Mask: Privilege}, {Op: OpWrite}, {Op: OpWrite}, {Op: OpRead}} {
		group.Go(func() {
			for range 20 {
				_, _, err := l.Serve(caller(label.Log, label.Top), testenv.Must(json.Marshal(r)))
				if err = errors.Join(err, l.Write(Record{Class: l.Global()})); err != nil {
					t.Error(err)
				}
			}
		})
	}
	group.Wait()
	if report := testenv.Must(Verify(testenv.Must(l.Repository(0)), journal.Checks{})); report.Fault != nil || report.Last.Seq != 160 {
		t.Errorf("%+v", report)
	}
}

func TestPartsAreSealedAndPlantedOnesIgnored(t *testing.T) {
	dir := testenv.TempDir(t)
	l, path := openLog(t, dir), filepath.Join(dir, "repo")
	f := newFile(t, path)
	testenv.Must(l.dir.Raise(f, label.Top))
	testenv.Must(l.Administer(f, Request{Op: OpOn}))
	testenv.Must(l.Administer(nil, Request{Op: OpRotate, Size: new(int64(4096))}))
	for seq := range 20 {
		testenv.OK(t, os.WriteFile(fmt.Sprintf("%s.%012d", path, seq+1), []byte("planted\n"), 0o600))
	}
	testenv.OK(t, l.Write(make([]Record, 100)...))
	r := testenv.Must(l.Repository(0))
	files := testenv.Must(r.Files())
	for _, part := range files {
		if info := l.dir.Describe(newFile(t, part)); !info.Repository || info.Label != label.Top {
			t.Errorf("%s is %+v", part, info)
		}
	}
	if report := testenv.Must(Verify(r, journal.Checks{})); report.Fault != nil || len(files) < 5 {
		t.Errorf("%d parts, %+v", len(files), report.Fault)
	}
	testenv.OK(t, os.Rename(path+".000000000001", path))
	if err := l.Write(Record{}); err == nil || string(testenv.Must(os.ReadFile(path))) != "planted\n" {
		t.Errorf("records went to an unsealed file: %v", err)
	}
}

func TestWhyAcrossRepositories(t *testing.T) {
	dir := testenv.TempDir(t)
	l, f := openLog(t, dir), newFile(t, filepath.Join(dir, "f"))
	a, b := newFile(t, filepath.Join(dir, "a")), newFile(t, filepath.Join(dir, "b"))
	testenv.Must(l.dir.Raise(f, testenv.Label("secret")))
	var source *Node
	for i, repository := range []*state.File{a, b, a, b} {
		testenv.OK(t, repository.Refresh())
		testenv.Must(l.Administer(repository, Request{Op: OpOn}))
		object := Node{Kind: "file", ID: fmt.Sprint(i)}
		if i == 3 {
			object.ID = f.Identity()
		}
		testenv.OK(t, l.Write(Record{Class: Changes, Object: object, Source: source, After: &label.Full{Label: testenv.Label("secret")}}))
		source = &object
	}
	c := caller(0, label.Top)
	c.File, c.FileLabel = f, testenv.Label("secret")
	reply, reveals, err := serve(t, l, c, Request{Op: OpWhy})
	if err != nil || reveals != testenv.Label("secret") || len(reply.Trail.Steps) != 4 {
		t.Errorf("%+v, %s, %v", reply.Trail, reveals, err)
	}
	c.Process.Ceiling = testenv.Label("internal")
	if _, _, err := serve(t, l, c, Request{Op: OpWhy}); err == nil {
		t.Error("a file above the ceiling was explained")
	}
}

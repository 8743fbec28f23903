package control

import (
	"encoding/json"
	"errors"
	"net"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"ixlab/internal/state"
)

func ok(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantLines[T any](t *testing.T, file string, want ...T) {
	t.Helper()
	text, err := os.ReadFile("testdata/" + file)
	ok(t, err)
	var got []T
	for line := range strings.Lines(string(text)) {
		var one T
		ok(t, json.Unmarshal([]byte(line), &one))
		if again, _ := json.Marshal(one); string(again)+"\n" != line {
			t.Errorf("%s is written as\n%s", line, again)
		}
		got = append(got, one)
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s is read as %+v", file, got)
	}
}

func TestFormatsOfVersion1(t *testing.T) {
	wantLines(t, "version1.json", Record{
		Version: 1, ID: "12f9c7cf1166", Name: "db", PID: 4211, Owner: 1000, Began: time.Date(2026, 12, 25, 16, 46, 0, 0, time.UTC),
		Directory: "/home/dev/caf\xe9", Profile: "workspace", Terms: "5e1f",
	})
	wantLines(t, "version1.requests",
		Request{Version: 1, Grant: &Grant{
			Flags: "--write /srv/out --see /home/dev/notes", Network: state.Network{SSHAgent: true}, Write: []Text{"/srv/out"}, See: []Text{"/home/dev/notes"},
		}},
		Request{Version: 1, Join: &Join{
			Args: []Text{"psql", "-c", "select \"a\"\n"}, Env: []Text{"X=\xff"}, Directory: "/home/dev", Umask: 0o22,
			Ignored: []int{1}, Descriptors: []int{0, 1, 2}, Controlling: true,
		}},
		Request{Version: 1, Stop: true})
	wantLines(t, "version1.replies",
		Reply{Notes: []Text{"--write /srv/out has no effect"}}, Reply{Event: Started}, Reply{Event: Stopped},
		Reply{Event: Ended, Status: 3 << 8}, Reply{Error: "it belongs to another user"})
}

func newRoster(t *testing.T) *Roster {
	dir, err := state.OpenAt(t.TempDir())
	ok(t, err)
	t.Cleanup(func() { dir.Close() })
	roster, err := Open(dir)
	ok(t, err)
	t.Cleanup(roster.Close)
	return roster
}

func TestAnotherVersionIsNotServed(t *testing.T) {
	roster := newRoster(t)
	desk, err := roster.Enrol(Record{ID: "a"})
	ok(t, err)
	defer desk.Close()
	go desk.Serve(func(c *Conn, _ Request) { _ = c.Send(Reply{Event: Ended}) })
	for request, want := range map[string]string{`{"version":1,"stop":true}`: "", `{"version":2,"stop":true}`: "another version", `stop`: "cannot be read"} {
		socket, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: roster.path("a" + socketSuffix)})
		ok(t, err)
		_, err = socket.Write([]byte(request + "\n"))
		ok(t, err)
		reply, _ := newConn(socket).Receive()
		if !strings.Contains(string(reply.Error), want) || (reply.Event == Ended) != (want == "") {
			t.Errorf("%s is answered with %+v", request, reply)
		}
		socket.Close()
	}
}

func TestADeadSessionIsReportedOnce(t *testing.T) {
	roster := newRoster(t)
	killed, err := roster.Enrol(Record{ID: "a", Name: "db"})
	ok(t, err)
	killed.record.Close()
	desk, err := roster.Enrol(Record{ID: "b"})
	ok(t, err)
	defer desk.Close()
	for _, wantDead := range []int{1, 0} {
		if live, dead, err := roster.List(); err != nil || len(live) != 1 || live[0].ID != "b" || len(dead) != wantDead {
			t.Errorf("live %v, dead %v, error %v; want b and %d dead", live, dead, err, wantDead)
		}
	}
	if _, err := os.Lstat(roster.path("a" + socketSuffix)); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("its socket is left: %v", err)
	}
}

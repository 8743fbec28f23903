package state

import (
	"encoding/json"
	"errors"
	"os"
	"reflect"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/pkg/label"
	"ixlab/test/testenv"
)

func register(t *testing.T, d *Dir) *Session {
	t.Helper()
	s, err := d.Register()
	testenv.OK(t, err)
	t.Cleanup(func() { testenv.OK(t, s.Close()) })
	return s
}

// serve registers a session that answers until the test ends.
func serve(t *testing.T, path string, answer func(Request) Reply) *Session {
	s := register(t, reopen(t, path))
	var group sync.WaitGroup
	group.Go(func() {
		for t.Context().Err() == nil {
			if await(s.FD(), unix.POLLIN, 10*time.Millisecond) {
				s.Serve(answer)
			}
		}
	})
	t.Cleanup(group.Wait)
	return s
}

func wantReplies(t *testing.T, d *Dir, n int) []Reply {
	t.Helper()
	replies, err := d.Ask(Request{Kind: Processes})
	if err != nil || len(replies) != n {
		t.Fatalf("got %d replies, want %d: %v", len(replies), n, err)
	}
	return replies
}

func TestMessagesOfVersion1(t *testing.T) {
	request := envelope{1, Request{Kind: Recall, File: ID{65024, 12}, Label: testenv.Full("secret,pii").Label, Cause: "sort wrote it"}}
	if b, err := json.Marshal(request); err != nil || string(b)+"\n" != fixture(t, "request.json") {
		t.Errorf("request is %s, %v", b, err)
	}
	const id = "0123456789ab"
	var got Reply
	testenv.OK(t, json.Unmarshal([]byte(fixture(t, "reply.json")), &got))
	want := Reply{Session: id, Found: true, Mask: 5, Processes: []ProcessInfo{{id, 7, "sort", testenv.Full("frozen secret"), label.Top}}}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("reply is %+v", got)
	}
}

func TestAskReachesEveryOtherSession(t *testing.T) {
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		path := e.Path(strings.Repeat("long/", 60)) // more than a socket address holds
		d := reopen(t, path)
		register(t, d)
		wantReplies(t, d, 0)
		many := make([]ProcessInfo, 5000) // more than a socket's buffer holds
		many[0].Program = "caf\xe9\n"
		s := serve(t, path, func(Request) Reply { return Reply{Processes: many} })
		if r := wantReplies(t, d, 1)[0]; r.Session != s.ID() || !reflect.DeepEqual(r.Processes, many) {
			t.Errorf("session %s listed %d processes", r.Session, len(r.Processes))
		}
		serve(t, path, func(Request) Reply { return Reply{} })
		wantReplies(t, d, 2)
		s.Pause(true)
		wantReplies(t, d, 1)
		s.Pause(false)
		wantReplies(t, d, 2)
	})
}

func TestASilentSessionIsAnErrorAndADeadOneIsNot(t *testing.T) {
	d := newDir(t)
	d.roster.patience = 50 * time.Millisecond
	silent, _ := start(t, "session", d.Path())
	f := create(t, testenv.TempDir(t), "f", 0o644)
	_, err := d.Raise(f, label.Top)
	wantError(t, err, "does not answer")
	wantEntry(t, d, f, Entry{})

	kill(t, silent)
	_, err = d.Raise(f, label.Top)
	testenv.OK(t, err)
	if left, err := os.ReadDir(d.join(sessionsName)); len(left) != 0 || err != nil {
		t.Errorf("left %v, %v", left, err)
	}
	wantReplies(t, d, 0)
	if n := testing.AllocsPerRun(10, func() { _, _ = d.Ask(Request{Kind: Recheck}) }); n != 0 {
		t.Errorf("asking nobody makes %v allocations", n)
	}
}

func TestASessionThatPausesOrEndsWhileAskedIsExcused(t *testing.T) {
	d := newDir(t)
	for _, leave := range []func(*Session){func(s *Session) { s.Pause(true) }, func(s *Session) { _ = s.Close() }} {
		s := register(t, reopen(t, d.Path()))
		var group sync.WaitGroup
		group.Go(func() {
			await(s.FD(), unix.POLLIN, time.Minute)
			leave(s)
		})
		wantReplies(t, d, 0)
		group.Wait()
	}
}

func TestAnAbandonedRequestIsNotCarriedOut(t *testing.T) {
	d := newDir(t)
	d.roster.patience = time.Millisecond
	s := register(t, reopen(t, d.Path()))
	_, err := d.Ask(Request{Kind: SetMask})
	wantError(t, err, s.ID())
	s.Serve(func(r Request) Reply {
		t.Errorf("served %+v", r)
		return Reply{}
	})
}

func TestSessionsHearOfARaiseFirstAndMayObject(t *testing.T) {
	d, f := newDir(t), create(t, testenv.TempDir(t), "f", 0o644)
	store(t, d, f, entry("pii"))
	serve(t, d.Path(), func(r Request) Reply {
		if r.Label == label.Top {
			return Reply{Refused: "it is mapped"}
		}
		if r != (Request{Kind: Recall, File: f.ID(), Label: testenv.Full("secret,pii").Label}) {
			t.Errorf("heard %+v", r)
		}
		wantEntry(t, d, f, entry("pii"))
		return Reply{}
	})
	_, err := d.Raise(f, testenv.Full("secret").Label)
	testenv.OK(t, err)
	_, err = d.Raise(f, label.Top)
	wantError(t, err, "objects: it is mapped")
	wantEntry(t, d, f, entry("secret,pii"))
}

func TestRelabelHasSessionsRecheckEvenAfterAFailure(t *testing.T) {
	d := newDir(t)
	var heard atomic.Int32
	serve(t, d.Path(), func(r Request) Reply {
		if r.Kind == Recheck && d.Generation()%2 == 1 {
			heard.Add(1)
		}
		return Reply{}
	})
	for _, result := range []error{nil, os.ErrInvalid} {
		if err := d.Relabel(func() error { return result }); !errors.Is(err, result) {
			t.Errorf("got %v", err)
		}
	}
	if heard.Load() != 2 {
		t.Errorf("heard %d times", heard.Load())
	}
}

package state

import (
	"encoding/json"
	"io"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"ixlab/pkg/label"
	"ixlab/test/testenv"
)

// A path has at least the floor, and at most the ceiling, of each directory above it.
func FuzzPaths(f *testing.F) {
	fuzzTable(f, "paths", (*Dir).parsePaths, func(d *Dir) bool {
		for _, path := range []string{"/a/.env/b", "/srv/pay roll/.env.example", "/a/a/a"} {
			at := d.PlaceOf(path, false)
			for path != "/" {
				path, _ = split(path)
				if above := d.PlaceOf(path, true); !above.Floor.Leq(at.Floor) || !at.Ceiling.Leq(above.Ceiling) || !at.Floor.IsLattice() {
					return false
				}
			}
		}
		return true
	})
}

// A place that a flag names reads back from how messages and suggestions print it.
func FuzzAllow(f *testing.F) {
	for _, seed := range []string{"a.test:443=secret", "*.A.test.", "[fd00::/8]:443", "::ffff:10.0.0.0/104", "localhost", "*:25", "@name", "https://a.test/v1", "[::1:80]", "3000"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if places, err := ParseListen(text, nil); err == nil && slices.ContainsFunc(places, func(p Medium) bool { return !p.Prefix.IsValid() }) {
			t.Fatalf("%q listens at %v", text, places)
		}
		places, err := ParseAllow(text, nil)
		if err != nil || strings.HasPrefix(text, "/") {
			return
		}
		for _, p := range places {
			again, err := ParseAllow(p.String()+"="+(*label.Names)(nil).Format(p.Accepts), nil)
			if err != nil || len(again) != 1 || again[0] != p || !p.Covers(p) {
				t.Fatalf("%q gives %v, which reads as %v, %v", text, p, again, err)
			}
		}
	})
}

// Any datagram gets one line in reply, and only a request of this version is acted on.
func FuzzRequest(f *testing.F) {
	f.Add([]byte(fixture(f, "request.json")))
	f.Add([]byte(`{"version":2,"kind":5}`))
	f.Fuzz(func(t *testing.T, datagram []byte) {
		pair := testenv.Must(unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0))
		asker := os.NewFile(uintptr(pair[0]), "asker")
		defer asker.Close()
		var asked *Request
		(&Session{id: "s"}).reply(pair[1], datagram, func(r Request) Reply { asked = &r; return Reply{Found: true} })
		unix.Close(pair[1])
		line := testenv.Must(io.ReadAll(asker))
		var reply Reply
		if err := json.Unmarshal(line, &reply); err != nil || strings.Count(string(line), "\n") != 1 || reply.Session != "s" || (reply.Refused == "") != (asked != nil) {
			t.Fatalf("the reply is %q, %v", line, err)
		}
		if asked == nil {
			return
		}
		var version struct{ Version int }
		var again envelope
		testenv.OK(t, json.Unmarshal(datagram, &version))
		testenv.OK(t, json.Unmarshal(testenv.Must(json.Marshal(envelope{protocolVersion, *asked})), &again))
		if version.Version != protocolVersion || again.Request != *asked {
			t.Fatalf("version %d: %+v reads back as %+v", version.Version, *asked, again.Request)
		}
	})
}

func FuzzReply(f *testing.F) {
	f.Add([]byte(fixture(f, "reply.json")))
	f.Add([]byte(`{"processes":[{"program":"a","rawProgram":"/w=="}]}`))
	f.Fuzz(func(t *testing.T, line []byte) {
		var reply, again Reply
		if json.Unmarshal(line, &reply) != nil {
			return
		}
		testenv.OK(t, json.Unmarshal(testenv.Must(json.Marshal(reply)), &again))
		if len(reply.Processes) == 0 {
			reply.Processes = nil
		}
		if !reflect.DeepEqual(reply, again) {
			t.Fatalf("%+v reads back as %+v", reply, again)
		}
	})
}

package raised_test

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"ixlab/internal/raised"
	"ixlab/test/testenv"
)

// session returns a state directory with the session s, whose file holds text.
func session(t *testing.T, text string) (stateDir, file string) {
	stateDir = t.TempDir()
	file = filepath.Join(stateDir, "sessions", "s"+raised.Suffix)
	testenv.OK(t, os.Mkdir(filepath.Dir(file), 0o700))
	testenv.OK(t, os.WriteFile(file, []byte(text), 0o600))
	return stateDir, file
}

func wantNotes(t *testing.T, in *raised.Inbox, want ...raised.Note) {
	t.Helper()
	if got, err := in.Take(); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
}

func TestNotesOfVersion1(t *testing.T) {
	fixture := string(testenv.Must(os.ReadFile("testdata/version1")))
	note := raised.Note{Dev: 65024, Ino: 12, Label: testenv.Label("e0008000")}
	dir, _ := session(t, fixture)
	wantNotes(t, raised.NewInbox(dir, "s"), note)

	dir, file := session(t, "")
	testenv.OK(t, raised.TellAll(dir, note))
	if written := string(testenv.Must(os.ReadFile(file))); written != fixture {
		t.Errorf("wrote %q, want %q", written, fixture)
	}
}

func TestEachNoteIsTakenOnceEvenAfterOneWasCutShort(t *testing.T) {
	dir, _ := session(t, `{"version":1,"dev":1,"i`)
	in := raised.NewInbox(dir, "s")
	wantNotes(t, in)
	first, second := raised.Note{Ino: 1, Label: testenv.Label("secret")}, raised.Note{Ino: 2}
	testenv.OK(t, raised.Tell(dir, "s", first))
	wantNotes(t, in, first)
	testenv.OK(t, raised.Tell(dir, "s", second))
	wantNotes(t, in, second)
	testenv.OK(t, raised.Tell(dir, "older", first))
}

func TestWhatCannotBeReadIsAnError(t *testing.T) {
	dir, file := session(t, `{"version":2}`+"\n")
	if _, err := raised.NewInbox(dir, "s").Take(); err == nil {
		t.Error("a note of a later version was passed over")
	}
	testenv.OK(t, os.Remove(file))
	if _, err := raised.NewInbox(dir, "s").Take(); err == nil {
		t.Error("a missing file counted as empty")
	}
}

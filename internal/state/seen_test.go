package state

import (
	"encoding/binary"
	"os"
	"testing"

	"ixlab/test/testenv"
)

// The fixture is the start of a table, as a little-endian machine writes it.
func TestSeenTableOfVersion1(t *testing.T) {
	d := newDir(t)
	table := append([]byte(fixture(t, "seen")), make([]byte, 65536)...)
	binary.NativeEndian.PutUint32(table[20+4*10125:], 1<<27) // inode 1
	testenv.OK(t, d.makeDirectory(sessionsName))
	testenv.OK(t, os.WriteFile(d.join("sessions/s.seen"), table, 0o600))
	for ino, want := range map[uint64]bool{1: true, 2: false} {
		if pid, seen := d.glimpse("s", []ID{{7, ino}}); pid != 4211 || seen != want {
			t.Errorf("inode %d: process %d, seen %t", ino, pid, seen)
		}
	}
	for name, damaged := range map[string][]byte{"short": table[:20], "later": append([]byte("ixlab seen 2"), table[12:]...)} {
		testenv.OK(t, os.WriteFile(d.join("sessions/s.seen"), damaged, 0o600))
		if _, seen := d.glimpse("s", []ID{{7, 2}}); !seen {
			t.Errorf("a %s table excuses its session", name)
		}
	}
}

func TestASessionSharesWhatItHasSeen(t *testing.T) {
	d, work := newDir(t), testenv.TempDir(t)
	early, late := create(t, work, "early", 0o644), create(t, work, "late", 0o644)
	labelled, other := create(t, work, "labelled", 0o644), create(t, work, "other", 0o644)
	own := reopen(t, d.Path())
	own.Describe(early)
	s := register(t, own)
	own.Describe(late)
	store(t, own, labelled, entry("pii"))
	for f, want := range map[*File]bool{early: true, late: true, labelled: true, other: false} {
		if pid, seen := d.glimpse(s.ID(), []ID{f.ID()}); pid != os.Getpid() || seen != want {
			t.Errorf("%s: process %d, seen %t", f.Path, pid, seen)
		}
	}
	if d.unconcerned(s.ID(), []ID{other.ID()}) {
		t.Error("a session that is running was excused")
	}
}

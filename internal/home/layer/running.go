package layer

// Each session that uses a layer has a file in running/, which lists what it has put in
// place. It holds a lock on the file, so one with no lock is that of a session that was killed.

import (
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"
)

const runningName = "running"

// A UseKind says what a session has put in place.
type UseKind string

// The kinds of Use.
const (
	UsesLayer UseKind = "layer"   // Path is the layer's directory
	Overlay   UseKind = "overlay" // Path is the directory of an overlay, whose mount is the descriptor FD of process PID
	Point     UseKind = "point"   // Path is a mount point, or a directory or link on the way to something that is seen
	Copy      UseKind = "copy"    // Path is a copy whose digest was Sum; if it is changed, it is put away at Aside
)

// A Use is one line of a session's file. Its paths are those outside any session.
type Use struct {
	Kind       UseKind
	Path       string
	PID, FD    int
	Sum, Aside string
}

const lineFormat = "%s %q %d %d %q %q\n"

func (u Use) line() string {
	return fmt.Sprintf(lineFormat, u.Kind, u.Path, u.PID, u.FD, u.Sum, u.Aside)
}

// parseUses skips a line that a kill cut short.
func parseUses(text string) (uses []Use) {
	for line := range strings.Lines(text) {
		var u Use
		if _, err := fmt.Sscanf(line, lineFormat, &u.Kind, &u.Path, &u.PID, &u.FD, &u.Sum, &u.Aside); err == nil {
			uses = append(uses, u)
		}
	}
	return uses
}

// A Claim is the file of one session.
type Claim struct{ file *os.File }

// Claim begins a session's file. The store must be locked.
func (s Store) Claim() (Claim, error) {
	file, err := os.OpenFile(filepath.Join(s.Path, runningName, rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL|os.O_APPEND, 0o600)
	if err != nil {
		return Claim{}, err
	}
	return Claim{file}, unix.Flock(int(file.Fd()), unix.LOCK_EX)
}

// Add notes a use.
func (c Claim) Add(u Use) error {
	_, err := c.file.WriteString(u.line())
	return err
}

// Release gives up the uses. Tidy then clears them away.
func (c Claim) Release() {
	_ = unix.Flock(int(c.file.Fd()), unix.LOCK_UN) // else the close does it
	c.file.Close()
}

// A record is a session's file as it was read.
type record struct {
	path string
	uses []Use
	live bool
}

func (s Store) records() (records []record, err error) {
	dir := filepath.Join(s.Path, runningName)
	entries, err := os.ReadDir(dir)
	if errors.Is(err, os.ErrNotExist) {
		return nil, nil
	}
	for _, entry := range entries {
		r := record{path: filepath.Join(dir, entry.Name())}
		text, err := os.ReadFile(r.path)
		if errors.Is(err, os.ErrNotExist) {
			continue
		} else if err != nil {
			return nil, err
		}
		r.uses, r.live = parseUses(string(text)), isLocked(r.path)
		records = append(records, r)
	}
	return records, err
}

func isLocked(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	return unix.Flock(int(file.Fd()), unix.LOCK_SH|unix.LOCK_NB) != nil
}

// Live returns the uses of the sessions that are running, by their paths.
func (s Store) Live() (map[string]Use, error) {
	records, err := s.records()
	return liveUses(records), err
}

func liveUses(records []record) map[string]Use {
	live := map[string]Use{}
	for _, r := range records {
		for _, u := range r.uses {
			if r.live {
				live[u.Path] = u
			}
		}
	}
	return live
}

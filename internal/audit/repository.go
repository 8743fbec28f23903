package audit

import (
	"crypto/sha256"
	"encoding/hex"
	"path/filepath"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit/journal"
	"ixlab/internal/cli/safetext"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// repository finds the files for a path as the settings spell it.
func (l *Log) repository(path string) journal.Repository {
	if path == "" {
		return journal.Repository{Path: filepath.Join(l.home, "log"), Head: filepath.Join(l.home, "head")}
	}
	raw, _ := safetext.Unquote(path) // checked when the settings were read
	sum := sha256.Sum256([]byte(raw))
	return journal.Repository{
		Path: raw,
		Head: filepath.Join(l.home, "head-"+hex.EncodeToString(sum[:8])),
		Seal: seal{},
	}
}

// RepositoryPaths returns the repositories, present and former, that lie
// outside the state directory. No session may move the directories above them.
func (l *Log) RepositoryPaths() (paths []string) {
	for _, path := range l.settings().paths() {
		if path != "" {
			raw, _ := safetext.Unquote(path) // checked when the settings were read
			paths = append(paths, raw)
		}
	}
	return paths
}

// seal is the Repository mark in a file's label attribute. It goes by the
// attribute alone, because parts are made while a caller of Write may hold the
// state directory's lock.
type seal struct{}

func entryOf(fd int) (state.Entry, error) {
	buf := make([]byte, 512)
	n, err := unix.Fgetxattr(fd, state.Attribute, buf)
	if err != nil {
		return state.Entry{}, err
	}
	return state.Decode(buf[:n])
}

func (seal) Holds(fd int) bool {
	e, err := entryOf(fd)
	return err == nil && e.Repository
}

// Apply gives a new part the label, owner and mode of the part before it.
func (seal) Apply(fd, like int) error {
	e, err := entryOf(like)
	if err != nil {
		e = state.Entry{Full: label.Full{Label: label.No}}
	}
	e.Repository = true
	if err := unix.Fsetxattr(fd, state.Attribute, e.Encode(), 0); err != nil {
		return err
	}
	// The group's bits make sense only with the group. Failing that, the part stays private.
	var st unix.Stat_t
	if unix.Fstat(like, &st) == nil && unix.Fchown(fd, int(st.Uid), int(st.Gid)) == nil {
		return unix.Fchmod(fd, st.Mode&0o666)
	}
	return nil
}

package audit

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/google/renameio/v2"

	"ixlab/internal/audit/journal"
	"ixlab/internal/cli/safetext"
)

const (
	settingsVersion = 1
	// PoisonClasses is the number of poison classes. As an index it means the global mask.
	PoisonClasses = 4
	// MinRotateSize is the least size at which a repository may be rotated.
	MinRotateSize = 4096
	// maxEpochs is how many of device 0's repositories getlab --why looks through.
	maxEpochs = 64
)

// Settings is all that syslog sets, but for the masks of processes and the
// poison classes of files. Paths are spelled by safetext.Quote, since JSON cannot
// hold every name; the empty path is the repository in the state directory.
type Settings struct {
	Version int                 `json:"version"`
	Global  Mask                `json:"global"`
	Poison  [PoisonClasses]Mask `json:"poison"`
	Devices map[uint8]Device    `json:"devices"`
	Rotate  journal.Limits      `json:"rotate"`
	// Former lists the earlier repositories of device 0, oldest first.
	Former []Epoch `json:"former,omitempty"`
}

// Device is a log device. One that is off remembers its repository, for reading.
type Device struct {
	On   bool   `json:"on"`
	Path string `json:"path,omitempty"`
}

// Epoch is a repository that had device 0's records until some time.
type Epoch struct {
	Path  string    `json:"path,omitempty"`
	Until time.Time `json:"until"`
}

func defaultSettings() Settings {
	return Settings{
		Version: settingsVersion,
		Global:  Explicit | Changes | Privilege | Errors,
		Devices: map[uint8]Device{0: {On: true}},
		Rotate:  journal.Limits{Size: 64 << 20},
	}
}

// loaded is the settings as of one value of the counter. If they cannot be
// read, err says why, and the masks are the last that were known.
type loaded struct {
	Settings
	count uint64
	err   error
}

func (l *Log) settingsPath() string { return filepath.Join(l.home, "settings") }

func (l *Log) settings() *loaded {
	count, old := l.counter.load(), l.current.Load()
	if old != nil && old.count == count && count%2 == 0 && old.err == nil {
		return old
	}
	s, err := readSettings(l.settingsPath())
	if err != nil && old != nil {
		s = old.Settings
	}
	fresh := &loaded{s, count, err}
	l.current.Store(fresh)
	return fresh
}

func readSettings(path string) (Settings, error) {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return defaultSettings(), nil
	} else if err != nil {
		return Settings{}, fmt.Errorf("reading the audit settings: %w", err)
	}
	s, err := parseSettings(data)
	if err != nil {
		return Settings{}, fmt.Errorf("%s: %w; removing it restores the defaults", safetext.Quote(path), err)
	}
	return s, nil
}

func parseSettings(data []byte) (s Settings, err error) {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	err = decoder.Decode(&s)
	switch {
	case s.Version > settingsVersion:
		return s, fmt.Errorf("audit settings of version %d, and this program reads version %d", s.Version, settingsVersion)
	case err != nil:
		return s, fmt.Errorf("damaged audit settings: %w", err)
	case s.Version != settingsVersion || s.Devices == nil || decoder.More():
		return s, errors.New("damaged audit settings")
	}
	for _, path := range s.paths() {
		if raw, err := safetext.Unquote(path); err != nil || path != "" && !filepath.IsAbs(raw) {
			return s, fmt.Errorf("damaged audit settings: %s is not an absolute path", safetext.Line(path))
		}
	}
	return s, checkLimits(s.Rotate)
}

func (s *Settings) paths() []string {
	paths := make([]string, 0, len(s.Devices)+len(s.Former))
	for _, d := range s.Devices {
		paths = append(paths, d.Path)
	}
	for _, e := range s.Former {
		paths = append(paths, e.Path)
	}
	return paths
}

func checkLimits(l journal.Limits) error {
	if l.Size != 0 && l.Size < MinRotateSize {
		return fmt.Errorf("the size for rotation must be at least %d bytes, or 0 for never", MinRotateSize)
	}
	if l.Keep < 0 {
		return errors.New("the number of parts to keep cannot be negative")
	}
	return nil
}

// update stores the settings as fn leaves them, unless it fails.
func (l *Log) update(fn func(*Settings) error) error {
	return l.counter.change(func() error {
		s, err := readSettings(l.settingsPath())
		if err == nil {
			err = fn(&s)
		}
		if err != nil {
			return err
		}
		data, err := json.MarshalIndent(s, "", "\t")
		if err != nil {
			return err
		}
		data = append(data, '\n')
		err = renameio.WriteFile(l.settingsPath(), data, 0o600, renameio.WithTempDir(l.home))
		if !diskFull(err) {
			return err
		} else if l.fromSpare(l.settingsPath(), data) {
			return nil
		}
		return fmt.Errorf("cannot store the audit settings, because the disk of %s is full", safetext.Quote(l.home))
	})
}

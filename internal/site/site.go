// Package site imposes sessions on the users of a machine. docs/site.md describes it.
//
// labsh, as a bound user's login shell, hands its arguments and environment to
// root's labsh through sudo. That one begins a session under root's tables, and
// only the session's first process looks at what the user sent.
package site

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/tablefile"
	"ixlab/pkg/check"
)

// File makes a machine a site.
const File = "/etc/ixlab/site"

// Settings are the lines of File. Those but Shell are as labsh's flags.
type Settings struct {
	Shell          string // "" for labsh's own
	Flows, Network string
	Output         *string
	Allow, Listen  []string
}

// Exists reports whether this machine is a site. If that cannot be told, it is one.
func Exists() bool {
	_, err := os.Lstat(File)
	return !errors.Is(err, fs.ErrNotExist)
}

// Read reads File, which must be root's alone.
func Read() (Settings, error) {
	if err := rootsAlone(File); err != nil {
		return Settings{}, err
	}
	return readFile(File)
}

func readFile(path string) (Settings, error) {
	s := Settings{Flows: "all", Network: "remote"}
	lines, err := tablefile.Read(path)
	if err != nil {
		return s, err
	}
	first := map[string]int{}
	for _, line := range lines {
		name, value, _ := strings.Cut(line.Text, "=")
		name, value = strings.ToLower(strings.TrimSpace(name)), strings.Trim(strings.TrimSpace(value), `"`)
		if value == "" {
			return s, tablefile.Errorf(path, line.Number, "expected SETTING = VALUE, not %.40q", line.Text)
		}
		if earlier, again := first[name]; again && name != "allow" && name != "listen" {
			return s, tablefile.Errorf(path, line.Number, "%s is already set on line %d", name, earlier)
		}
		first[name] = line.Number
		if err := s.set(name, value); err != nil {
			return s, tablefile.Errorf(path, line.Number, "%w", err)
		}
	}
	return s, nil
}

func (s *Settings) set(name, value string) (err error) {
	switch word := strings.ToLower(value); name {
	case "version":
		if value != "1" {
			return fmt.Errorf("this labsh reads version 1, not %.40q", value)
		}
	case "shell":
		if s.Shell = value; !filepath.IsAbs(value) {
			return fmt.Errorf("shell is a whole path, such as /bin/bash, not %.40q", value)
		}
	case "flows":
		if s.Flows = word; word != "all" && word != "data" {
			return fmt.Errorf("flows is all or data, not %.40q", value)
		}
	case "network":
		s.Network = word
		_, err = check.ParseReach(word)
	case "output":
		s.Output = &value
	case "allow":
		s.Allow = append(s.Allow, value)
	case "listen":
		s.Listen = append(s.Listen, value)
	default:
		return fmt.Errorf("unknown setting %.40q; there are version, shell, flows, network, output, allow and listen", name)
	}
	return err
}

// rootsAlone returns an error if anyone but root can change or replace the file at a path.
func rootsAlone(path string) error {
	real, err := filepath.EvalSymlinks(path)
	if err != nil {
		return err
	}
	for _, file := range slices.Compact([]string{path, real}) {
		for ; ; file = filepath.Dir(file) {
			info, err := os.Stat(file)
			if err != nil {
				return err
			}
			owner := info.Sys().(*syscall.Stat_t)
			if owner.Uid != 0 || info.Mode()&0o002 != 0 || info.Mode()&0o020 != 0 && owner.Gid != 0 {
				return fmt.Errorf("others than root can change %s; run chown root %[1]s && chmod go-w %[1]s", safetext.Shell(file))
			}
			if file == "/" {
				break
			}
		}
	}
	return nil
}

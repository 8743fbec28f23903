package fence

import (
	"errors"
	"os"
	"path"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/state"
	"ixlab/internal/tablefile"
)

// Profile returns what a session may know of a profile: its lines, in their
// places and without comments. With no name it returns the names, each before a slash.
func Profile(dir *state.Dir, name string) (text []byte, err error) {
	file := path.Join(dir.Path(), "profiles", name)
	if name == "" {
		entries, err := os.ReadDir(file)
		for _, entry := range entries {
			text = append(text, entry.Name()+"/"...)
		}
		return text, err
	}
	if strings.Contains(name, "/") || name[0] == '.' {
		return nil, unix.EINVAL
	}
	if info, err := os.Stat(file); err != nil {
		return nil, err
	} else if !info.Mode().IsRegular() {
		return nil, errors.New("it is not a regular file")
	}
	lines, err := tablefile.Read(file)
	number := 1
	for _, line := range lines {
		if option, value, _ := strings.Cut(line.Text, "="); strings.EqualFold(strings.TrimSpace(option), "env") && strings.Contains(value, "=") {
			return nil, tablefile.Errorf(file, line.Number, "it gives a variable a value, which may be a key, so it can be used only when a session begins")
		}
		text = append(text, strings.Repeat("\n", line.Number-number)+line.Text...)
		number = line.Number
	}
	return text, err
}

package glob

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

// Entry is a name in a directory, with its type as a DT_ constant.
type Entry struct {
	Name string
	Type uint8
}

// List reads a directory and looks at nothing in it, since a stat would raise the caller.
func List(dir string) ([]Entry, error) {
	if dir == "" {
		dir = "."
	}
	fd, err := unix.Open(dir, unix.O_RDONLY|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	defer unix.Close(fd)
	var entries []Entry
	buf := make([]byte, 32<<10)
	for {
		n, err := unix.Getdents(fd, buf)
		if errors.Is(err, unix.EINTR) {
			continue
		}
		if n <= 0 {
			return entries, err
		}
		const lengthAt, typeAt, nameAt = 16, 18, 19 // in struct linux_dirent64
		for rest := buf[:n]; len(rest) > 0; rest = rest[binary.NativeEndian.Uint16(rest[lengthAt:]):] {
			name, _, _ := bytes.Cut(rest[nameAt:], []byte{0})
			if s := string(name); s != "." && s != ".." {
				entries = append(entries, Entry{s, rest[typeAt]})
			}
		}
	}
}

// IsDir reports whether the entry of dir, which is empty or ends in a slash, leads to a directory.
func (e Entry) IsDir(dir string) bool {
	if e.Type == unix.DT_LNK || e.Type == unix.DT_UNKNOWN {
		return Opens(dir+e.Name, unix.O_DIRECTORY)
	}
	return e.Type == unix.DT_DIR
}

// Opens reports whether path can be opened with O_PATH and flags. Unlike stat,
// that does not raise the caller to the file's label.
func Opens(path string, flags int) bool {
	fd, err := unix.Open(path, unix.O_PATH|unix.O_CLOEXEC|flags, 0)
	if err == nil {
		unix.Close(fd)
	}
	return err == nil
}

// Files returns the paths that pattern matches, sorted. With hidden, a wildcard matches a leading dot.
func Files(pattern string, hidden bool) []string {
	paths := []string{""}
	parts := strings.Split(pattern, "/")
	for i, part := range parts {
		last, slash := i == len(parts)-1, "/"
		if last {
			slash = ""
		}
		name, literal := Literal(part)
		dot := hidden || strings.HasPrefix(part, ".") || strings.HasPrefix(part, `\.`)
		var next []string
		for _, dir := range paths {
			if literal {
				if !last || Opens(dir+name, unix.O_NOFOLLOW) {
					next = append(next, dir+name+slash)
				}
				continue
			}
			entries, _ := List(dir) // as in sh, a directory that cannot be read matches nothing
			for _, e := range entries {
				if (dot || e.Name[0] != '.') && Match(part, e.Name) && (last || e.IsDir(dir)) {
					next = append(next, dir+e.Name+slash)
				}
			}
		}
		paths = next
	}
	slices.Sort(paths)
	return paths
}

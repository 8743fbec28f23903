package profile

// The files of profiles. In a session only the monitor can read them.

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"ixlab/internal/state"
	"ixlab/internal/tablefile"
	"ixlab/internal/wire"
)

var errMissing = errors.New("there is no such profile")

func read(name string) (file string, lines []tablefile.Line, err error) {
	if file = filepath.Join("profiles", name); wire.InSession() {
		reply, err := wire.Call(wire.Request{Op: wire.Profile, Payload: []byte(name)})
		if errors.Is(err, fs.ErrNotExist) {
			return file, nil, errMissing
		} else if err != nil {
			return file, nil, err
		}
		lines, err = tablefile.Parse(file, reply.Payload)
		return file, lines, err
	}
	dir, err := state.Locate()
	if err != nil {
		return file, nil, err
	}
	file = filepath.Join(dir, file)
	if _, err := os.Lstat(file); errors.Is(err, fs.ErrNotExist) {
		return file, nil, errMissing
	}
	lines, err = tablefile.Read(file)
	return file, lines, err
}

// Names returns the profiles that there are, or as many as can be found.
func Names() []string {
	var names []string
	files, _ := builtIn.ReadDir(".") // it is part of the program
	for _, file := range files {
		names = append(names, strings.TrimSuffix(file.Name(), builtInSuffix))
	}
	if wire.InSession() {
		reply, _ := wire.Call(wire.Request{Op: wire.Profile})
		names = append(names, strings.Split(string(reply.Payload), "/")...)
	} else if dir, err := state.Locate(); err == nil {
		entries, _ := os.ReadDir(filepath.Join(dir, "profiles"))
		for _, entry := range entries {
			names = append(names, entry.Name())
		}
	}
	names = slices.DeleteFunc(names, func(name string) bool { return !isName(name) || strings.HasSuffix(name, "~") })
	slices.Sort(names)
	return slices.Compact(names)
}

// files returns the paths of the user's profiles. One may be a link out of the state directory.
func files() (paths []string) {
	if dir, err := state.Locate(); err == nil && !wire.InSession() {
		for _, name := range Names() {
			paths = append(paths, filepath.Join(dir, "profiles", name))
		}
	}
	return paths
}

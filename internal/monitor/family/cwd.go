package family

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/tracee"
)

type workingDir struct {
	task *tracee.Task
	of   *object.FSContext
	fd   int
}

// WorkingDirectory returns a descriptor of t's.
func (fam *Tree) WorkingDirectory(t *object.Thread) (int, error) {
	if fam.cwd.of != t.FS {
		fd, err := unix.Open(kernel.ProcPath(t.ID(), "cwd"), unix.O_PATH|unix.O_CLOEXEC, 0)
		if err != nil {
			return -1, err
		}
		fam.DropWorkingDirectory()
		fam.cwd = workingDir{t.Task, t.FS, fd}
	}
	return fam.cwd.fd, nil
}

// DropWorkingDirectory follows a change of directory.
func (fam *Tree) DropWorkingDirectory() {
	if fam.cwd.of != nil {
		fam.hold.CloseLater(fam.cwd.fd) // a walk may be using it
	}
	fam.cwd = workingDir{}
}

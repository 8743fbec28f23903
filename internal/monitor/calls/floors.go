package calls

// Labels that files have from their paths, and must not lose with them.

import (
	"os"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// pinBelow runs, with the lock held, before f is moved to a path. If it is a
// directory, all below it that has a label from its present path is made to hold it.
func (c *call) pinBelow(f *state.File, to string) error {
	if f.Type() != unix.S_IFDIR || !c.dir.Sheds(f.Path, to) {
		return nil
	}
	names, err := namesIn(f.FD)
	if err != nil {
		return c.Cannot("keep the labels of what is in", c.labels.OnDisk(f), err)
	}
	for _, name := range names {
		if err := c.pinChild(f, name, to+"/"+name); err != nil {
			return err
		}
	}
	return nil
}

func (c *call) pinChild(dir *state.File, name, to string) error {
	fd, err := unix.Openat(dir.FD, name, unix.O_PATH|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0)
	if err == unix.ENOENT {
		return nil
	} else if err != nil {
		return err
	}
	defer unix.Close(fd)
	f, err := state.NewFile(fd, dir.Path+"/"+name)
	if err != nil {
		return err
	}
	o := c.labels.OnDisk(f)
	if err := c.labels.Reread(o); err != nil {
		return err
	}
	pl := c.NewPlan()
	if err = pl.Pin(o); err == nil {
		err = pl.Commit()
	}
	if err != nil {
		return err
	}
	return c.pinBelow(f, to)
}

// namesIn lists a directory with the monitor's rights.
func namesIn(dir int) ([]string, error) {
	fd, err := unix.Openat(dir, ".", unix.O_RDONLY|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	f := os.NewFile(uintptr(fd), "")
	defer f.Close()
	return f.Readdirnames(-1)
}

// beforeRemoval returns what forgets a path, and takes the lock if that needs it.
// A removal that only the caller's level will see forgets nothing.
func (c *call) beforeRemoval(at *resolve.Place) (forget func(), err error) {
	if at.Layers != nil {
		return func() {}, c.ownDirectory(at)
	}
	path := at.File.Path
	if l, _ := c.dir.Remembered(path); l == label.Bottom { // a damaged one is NO
		return func() {}, nil
	}
	return func() {
		if err := c.dir.Remember(path, label.Bottom); err != nil {
			c.reporter.SayOnce(c.P, "forget", c.P.String()+" removed "+c.reporter.Display(object.Thing(path))+": "+err.Error())
		}
	}, c.labels.Secure()
}

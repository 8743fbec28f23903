package audit

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit/journal"
	"ixlab/internal/cli/safetext"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// on nominates the caller's file as the repository of a device.
func (x *exchange) on() error {
	f, device := x.Caller.File, x.Request.Device
	if f.Stat.Mode&unix.S_IFMT != unix.S_IFREG || f.Path == "" {
		return errors.New("a repository must be a regular file with a name")
	}
	path := ""
	if f.Path != x.repository("").Path {
		path = safetext.Quote(f.Path)
	}
	resumes := false
	err := x.update(func(s *Settings) error {
		info := x.dir.Describe(f)
		if path != "" {
			if err := x.claim(f, info, x.repository(path)); err != nil {
				return err
			}
		}
		old, had := s.Devices[device]
		resumes = device == 0 && !old.On
		note := x.record(Privilege, x.deviceNode(), f.Path)
		if device != 0 || old.Path != path {
			x.recordIfPossible(s, note)
		}
		if device == 0 && had && old.Path != path {
			s.Former = append(s.Former, Epoch{old.Path, time.Now().UTC()})
			s.Former = s.Former[max(0, len(s.Former)-maxEpochs):]
		}
		s.Devices[device] = Device{On: true, Path: path}
		if err := x.append(s, device, note); err != nil {
			if path != "" && !info.Repository {
				err = errors.Join(err, x.mark(x.repository(path), false))
			}
			return err
		}
		if l := info.Label; l != label.Top && l != label.No {
			x.reply.Warning = fmt.Sprintf("%s is labelled %s, neither top nor NO: records hold names of every label, and a copy of it would be labelled too low",
				path, x.dir.Names().Format(l))
		}
		return nil
	})
	if err != nil || !resumes {
		return err
	}
	return x.alertSessions()
}

// recordIfPossible is for on, off and rotate, which are the way out when device 0 cannot be written.
func (x *exchange) recordIfPossible(s *Settings, note []Record) {
	if err := x.append(s, 0, note); err != nil {
		x.reply.Warning = "this change is not recorded: " + err.Error()
	}
}

// claim checks that nothing would be lost by making f a repository, and seals it.
func (x *exchange) claim(f *state.File, info state.Info, r journal.Repository) error {
	if f.Stat.Nlink != 1 {
		return errors.New("a repository must have one name, and this file has hard links")
	}
	if info.Repository {
		// Writers exclude each other through the head file, so a chain can have only one.
		if _, err := os.Lstat(r.Head); err != nil {
			return errors.New("it is a repository under another name or of another state directory: nominate a copy")
		}
		return nil
	}
	if err := x.mayMark(f, info); err != nil {
		return err
	}
	file, err := os.OpenFile(r.Path, os.O_RDWR|unix.O_NOFOLLOW|unix.O_NONBLOCK, 0)
	if err != nil {
		return errors.Unwrap(err)
	}
	defer file.Close()
	start := make([]byte, len(`{"v":1,"seq":`))
	if n, _ := file.Read(start); f.Stat.Size > 0 && !bytes.Equal(start[:n], []byte(`{"v":1,"seq":`)) {
		return errors.New("it holds something other than audit records: nominate an empty file")
	}
	if _, err := unix.Fgetxattr(int(file.Fd()), state.Attribute, nil); errors.Is(err, unix.EOPNOTSUPP) {
		return errors.New("its file system has no extended attributes, so it cannot be sealed")
	}
	x.makeHead(r.Head)
	w, err := journal.NewWriter(r) // with a head file, an interrupted claim can be repeated
	if err != nil {
		return err
	}
	return errors.Join(x.mark(r, true), w.Close())
}

// mark seals or unseals a repository and its rotated parts.
func (x *exchange) mark(r journal.Repository, sealed bool) error {
	r.Seal = nil
	paths, err := r.Files()
	if err != nil {
		return err
	}
	return x.dir.Relabel(func() error {
		for _, path := range paths {
			if err := x.markFile(path, sealed); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return fmt.Errorf("%s: %w", safetext.Quote(path), err)
			}
		}
		return nil
	})
}

func (x *exchange) markFile(path string, sealed bool) error {
	fd, err := unix.Open(path, unix.O_PATH|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	f, err := state.NewFile(fd, path)
	if err != nil {
		return err
	}
	info := x.dir.Describe(f)
	if info.Repository == sealed {
		return nil
	}
	info.Repository = false
	if err := x.mayMark(f, info); err != nil {
		return err
	}
	info.Repository = sealed
	return x.dir.Store(f, info.Entry)
}

// off stops a device. Its repository stays sealed, unless it is released too.
func (x *exchange) off() error {
	device := x.Request.Device
	return x.update(func(s *Settings) error {
		d, had := s.Devices[device]
		if x.Request.Release {
			if err := releasable(s, device); err != nil {
				return err
			}
		}
		if !had || !d.On && !x.Request.Release {
			return nil
		}
		x.recordIfPossible(s, x.record(Privilege, x.deviceNode(), x.repository(d.Path).Path))
		if !x.Request.Release {
			s.Devices[device] = Device{Path: d.Path}
			return nil
		}
		// Once sessions can write to it, it is no longer evidence.
		delete(s.Devices, device)
		s.Former = slices.DeleteFunc(s.Former, func(e Epoch) bool { return e.Path == d.Path })
		return x.mark(x.repository(d.Path), false)
	})
}

func releasable(s *Settings, device uint8) error {
	path := s.Devices[device].Path
	if path == "" {
		return fmt.Errorf("log device %d has no repository outside the state directory", device)
	}
	for other, d := range s.Devices {
		if other != device && d.Path == path && d.On {
			return fmt.Errorf("log device %d writes to %s too", other, path)
		}
	}
	return nil
}

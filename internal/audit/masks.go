package audit

import (
	"errors"
	"fmt"
	"strconv"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit/journal"
	"ixlab/internal/cli/safetext"
	"ixlab/internal/state"
	"ixlab/pkg/check"
)

// Every change to auditing is recorded, whatever the masks say, and before it is made.

func (x *exchange) mask() error {
	r := &x.Request
	if r.Class > PoisonClasses {
		return fmt.Errorf("there is no mask %d: 0 to 3 are poison classes, and 4 is the global mask", r.Class)
	}
	pick := func(s *Settings) (*Mask, string) {
		if r.Class == PoisonClasses {
			return &s.Global, "global mask"
		}
		return &s.Poison[r.Class], fmt.Sprintf("poison mask %d", r.Class)
	}
	if r.Op == OpGet {
		s := x.settings()
		mask, _ := pick(&s.Settings)
		x.reply.Mask = *mask
		return s.err
	}
	var gained Mask
	err := x.update(func(s *Settings) error {
		mask, name := pick(s)
		gained = r.Mask &^ *mask
		detail := fmt.Sprintf("%s to %s", *mask, r.Mask)
		*mask = r.Mask
		return x.append(s, 0, x.record(Privilege, Node{Kind: journal.KindLog, Name: name}, detail))
	})
	if err != nil || gained == 0 {
		return err
	}
	return x.alertSessions()
}

// alertSessions follows a change after which more is recorded, since sessions may have to trap more calls.
func (x *exchange) alertSessions() error { return x.dir.Relabel(func() error { return nil }) }

func (x *exchange) fget() error {
	info := x.dir.Describe(x.Caller.File)
	x.reply.Class = info.Poison
	return info.Problem
}

func (x *exchange) fset() error {
	f, class := x.Caller.File, x.Request.Class
	if class >= PoisonClasses {
		return fmt.Errorf("there is no poison class %d: they are 0 to 3", class)
	}
	node := Node{Kind: "file", ID: f.Identity(), Name: f.Path}
	switch f.Stat.Mode & unix.S_IFMT {
	case unix.S_IFDIR:
		node.Kind = "directory"
	case unix.S_IFREG, unix.S_IFIFO, unix.S_IFSOCK:
	default:
		return errors.New("this kind of file cannot hold a poison class")
	}
	return x.dir.Relabel(func() error {
		info := x.dir.Describe(f)
		if err := x.mayMark(f, info); err != nil {
			return err
		}
		if err := x.Write(x.record(Privilege, node, fmt.Sprintf("poison class %d to %d", info.Poison, class))...); err != nil {
			return err
		}
		info.Poison = class
		return x.dir.Store(f, info.Entry)
	})
}

// mayMark decides whether the caller may change the audit marks in a file's
// attribute. They are modes, for the owner to change, since the monitor may
// have rights that the caller lacks; but a trusted file can be watched too.
func (x *exchange) mayMark(f *state.File, info state.Info) error {
	if info.Problem != nil {
		return info.Problem
	}
	checked := info.Checked(f)
	checked.Caps, checked.Lics = 0, 0
	return check.Chmode(&x.Caller.Process, &checked, checked.Append, checked.Blind)
}

func (x *exchange) processMask() error {
	pid := x.Request.PID
	old, err := x.askMask(nil)
	x.reply.Mask = old
	if err != nil || x.Request.Op == OpPget {
		return err
	}
	node := Node{Kind: "process", Name: "process " + strconv.Itoa(pid)}
	if err := x.Write(x.record(Privilege, node, fmt.Sprintf("%s to %s", old, x.Request.Mask))...); err != nil {
		return err
	}
	_, err = x.askMask(&x.Request.Mask)
	return err
}

// askMask finds the process in the caller's session, or else in another.
func (x *exchange) askMask(set *Mask) (Mask, error) {
	pid := x.Request.PID
	if own := x.Caller.ProcessMask; own != nil {
		if mask, ok := own(pid, set); ok {
			return mask, nil
		}
	}
	request := state.Request{Kind: state.GetMask, PID: pid}
	if set != nil {
		request.Kind, request.Mask = state.SetMask, uint16(*set)
	}
	replies, err := x.dir.Ask(request)
	for _, reply := range replies {
		if reply.Found {
			return Mask(reply.Mask), nil
		}
	}
	if err != nil {
		return 0, err
	}
	return 0, fmt.Errorf("process %d is in no running session", pid)
}

func (x *exchange) status() error {
	s := x.settings()
	shown := s.Settings
	shown.Devices, shown.Former = map[uint8]Device{}, nil
	for n, d := range s.Devices {
		shown.Devices[n] = Device{d.On, safetext.Quote(x.repository(d.Path).Path)}
	}
	x.reply.Settings = &shown
	return s.err
}

func (x *exchange) rotate() error {
	return x.update(func(s *Settings) error {
		next := s.Rotate
		if size := x.Request.Size; size != nil {
			next.Size = *size
		}
		if keep := x.Request.Keep; keep != nil {
			next.Keep = *keep
		}
		if err := checkLimits(next); err != nil {
			return err
		}
		detail := fmt.Sprintf("size %d, keep %d", next.Size, next.Keep)
		note := x.record(Privilege, Node{Kind: journal.KindLog, Name: "rotation"}, detail)
		err := x.append(s, 0, note)
		if diskFull(err) { // the next rotation would never come
			err = x.withWriter(0, s.Devices[0].Path, func(w *journal.Writer) error { return w.MakeRoom(next.Keep) })
			if err == nil || diskFull(err) {
				err = nil
				x.recordIfPossible(s, note)
			}
		}
		s.Rotate = next
		return err
	})
}

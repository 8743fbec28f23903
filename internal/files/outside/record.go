package outside

import (
	"cmp"
	"fmt"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/audit/record"
	"ixlab/internal/state"
)

// record writes the audit records of changes that have been decided.
func (a *Admin) record(changes []Change) (err error) {
	if a.log == nil {
		if a.log, err = audit.Open(a.Dir); err != nil {
			return err
		}
	}
	global := a.log.Global()
	records := a.records[:0]
	for i := range changes {
		c := &changes[i]
		if c.want.empty() {
			continue
		}
		if r := a.recordOf(c); r.Class&(global|a.log.Poison(c.Before.Poison)) != 0 {
			records = append(records, r)
		}
	}
	a.records = records
	return a.log.Write(records...)
}

func (a *Admin) recordOf(c *Change) audit.Record {
	c.Prepare()
	r := audit.Record{
		Class: audit.Explicit | audit.Changes, UID: a.actor.Process.UID, PID: a.actor.PID, Program: a.actor.Program,
		Call: "setflab", Object: audit.Node{Kind: kindOf(c.File.Type()), ID: c.identity, Name: c.File.Path},
		Before: &c.Before.Full, After: &c.After.Full,
	}
	if c.want.Label == nil {
		r.Class, r.Call = audit.Explicit, "setmode"
	}
	switch {
	case c.Err != nil:
		r.Class, r.Outcome, r.Detail, r.After = audit.Explicit|audit.Errors, audit.Refused, c.Err.Error(), c.want.Label
	case c.want.Label != nil && c.lowers():
		r.Class, r.Detail = r.Class|audit.Privilege, cmp.Or(c.release, "downgrade")
	case c.Before.Append != c.After.Append || c.Before.Blind != c.After.Blind:
		r.Detail = fmt.Sprintf("append=%t blind=%t", c.After.Append, c.After.Blind)
	case c.Before.Transmute != c.After.Transmute:
		r.Detail = fmt.Sprintf("transmute=%t", c.After.Transmute)
	}
	if rest, reasoned := strings.CutPrefix(r.Detail, "downgrade, "); reasoned && c.Err == nil && c.movedTo != "" {
		r.Detail = "downgrade, moved to " + c.movedTo + ", " + rest // the reason comes last
	} else if c.Err == nil && c.movedTo != "" {
		r.Detail = strings.TrimPrefix(r.Detail+", moved to "+c.movedTo, ", ")
	}
	if c.Err == nil && (c.Before.Trusted() || c.After.Trusted() || c.Before.Blind != c.After.Blind) {
		r.Class |= audit.Privilege
	}
	return r
}

func kindOf(fileType uint32) string {
	switch fileType {
	case unix.S_IFDIR:
		return "directory"
	case unix.S_IFIFO:
		return "pipe"
	case unix.S_IFSOCK:
		return "socket"
	case unix.S_IFCHR, unix.S_IFBLK:
		return "device"
	}
	return "file"
}

// recordMoveByCopy records that the data of c's file has gone to its copy, and that the file is to go.
func (a *Admin) recordMoveByCopy(c *Change, copied *state.File) error {
	by := a.recordOf(c)
	if by.Subject = c.Before.Label.Join(c.After.Label); a.log.Global()&audit.Changes == 0 {
		return nil
	}
	from := by.Object
	by.Detail = ""
	flow := record.Flow(by, from, audit.Node{Kind: "file", ID: copied.Identity(), Name: copied.Path})
	by.Class, by.Call, by.After, by.Detail = audit.Changes, record.CallRemoved, nil, record.Nameless
	return a.log.Write(flow, by)
}

// Package ledger makes a session's audit records.
package ledger

import (
	"fmt"
	"slices"
	"strconv"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/audit/record"
	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/object"
	"ixlab/pkg/label"
)

// An AuditLog is where records go.
type AuditLog interface {
	Off() bool
	Global() audit.Mask
	Poison(class uint8) audit.Mask
	Write(records ...audit.Record) error
}

// A Book makes the session's audit records.
type Book struct {
	Session string // its ID, once it has one

	log      AuditLog
	reporter *explain.Reporter
	identity func(*object.Object) string // of a file on disk

	burst     burst
	announced bool // the log says that this session records its flows
}

// New returns one that names files on disk by identity.
func New(log AuditLog, rep *explain.Reporter, identity func(*object.Object) string) *Book {
	return &Book{log: log, reporter: rep, identity: identity}
}

// PoisonOf returns the audit mask that naming a file of that class gives.
func (b *Book) PoisonOf(class uint8) audit.Mask { return b.log.Poison(class) }

// MaskOf returns p's whole audit mask, after giving it set if that is not nil.
func (b *Book) MaskOf(p *object.Process, set *audit.Mask) (mask audit.Mask, found bool) {
	if p == nil {
		return 0, false
	}
	if set != nil {
		p.Mask = *set
	}
	return p.Mask | b.log.Global(), true
}

// Audits reports whether any of the classes is recorded for p.
func (b *Book) Audits(p *object.Process, classes audit.Mask) bool {
	return (p.Mask|b.log.Global())&classes != 0
}

// RecordsFlows reports whether a record of one of p's flows would reach the log.
func (b *Book) RecordsFlows(p *object.Process) bool {
	return b.Audits(p, audit.Changes) && !b.log.Off()
}

// RecordOf returns a record of something that p has done.
func (b *Book) RecordOf(p *object.Process, class audit.Mask, call string, object audit.Node) audit.Record {
	return audit.Record{
		Class: class, UID: p.UID, Session: b.Session, PID: p.PID, Program: p.Program,
		Subject: p.Label, Call: call, Object: object, Outcome: audit.Done,
	}
}

// Record writes records of an act of p's, which must not go ahead if it fails.
func (b *Book) Record(p *object.Process, records ...audit.Record) error {
	if len(records) == 0 || len(records) == 1 && records[0].Class == 0 {
		return nil
	}
	b.burst.mu.Lock()
	defer b.burst.mu.Unlock()
	return b.write(p, records...)
}

func (b *Book) write(p *object.Process, records ...audit.Record) error {
	if err := b.endBurst(); err != nil {
		return b.refuse(p, err)
	}
	b.burst.inARow = 0
	labelled := -1
	if !b.announced && !b.log.Off() {
		labelled = slices.IndexFunc(records, func(r audit.Record) bool {
			return r.Class&audit.Changes != 0 && (r.Subject != label.Bottom || r.Source != nil && r.Level() != label.Bottom)
		})
	}
	if labelled >= 0 { // an answer about lineage can then tell this session from one of an earlier release
		first := b.RecordOf(p, audit.Changes, record.CallFlows, audit.Node{Kind: "session", ID: b.Session, Name: b.Session})
		first.Subject = records[labelled].Level()
		records = append([]audit.Record{first}, records...)
	}
	err := b.log.Write(records...)
	b.announced = b.announced || labelled >= 0 && err == nil
	if err != nil {
		return b.refuse(p, err)
	}
	return nil
}

func (b *Book) refuse(p *object.Process, err error) error {
	b.reporter.SayOnce(p, "audit", p.String()+" was refused, because its audit record cannot be written: "+err.Error())
	return &explain.Refused{Errno: unix.EACCES, Cause: "the audit record cannot be written: " + err.Error()}
}

// lookupClasses are those under which a call such as stat can be recorded.
const lookupClasses = audit.Names | audit.Inodes | audit.Traced

// AuditsLookups reports whether such a call can be recorded for any process, or add to its audit mask.
func AuditsLookups(log AuditLog) bool { return log.Global()&lookupClasses != 0 || poisons(log) }

// AuditsLookups is that for p.
func (b *Book) AuditsLookups(p *object.Process) bool {
	return p.Mask&lookupClasses != 0 || AuditsLookups(b.log)
}

// Poisons reports whether naming any file can add to a process's audit mask.
func (b *Book) Poisons() bool { return poisons(b.log) }

func poisons(log AuditLog) bool {
	for class := range uint8(audit.PoisonClasses) {
		if log.Poison(class) != 0 {
			return true
		}
	}
	return false
}

// Node names an object in records.
func (b *Book) Node(o *object.Object) audit.Node {
	n := audit.Node{Kind: o.Kind.String(), Name: o.Name}
	switch {
	case o.Proc != nil && o.Proc.Process != nil:
		return b.ProcessNode(o.Proc.Process)
	case o.Identity != "":
		n.ID = o.Identity
	case o.Disk != nil:
		n.ID = b.identity(o)
	case o.Serial != 0:
		n.ID = b.Session + "/" + strconv.FormatUint(o.Serial, 10)
	default:
		n.ID = n.Kind + ":" + o.Name
	}
	return n
}

// ProcessNode names a process in records.
func (b *Book) ProcessNode(p *object.Process) audit.Node {
	return audit.Node{Kind: "process", ID: b.Session + "/" + strconv.FormatUint(p.Serial, 10), Name: p.Program}
}

// RecordStart records how the session began, if that is of note.
func (b *Book) RecordStart(p *object.Process, permissive bool) error {
	var class audit.Mask
	if p.Label != label.Bottom {
		class |= audit.Explicit | audit.Changes
	}
	if p.Lics != 0 || permissive {
		class |= audit.Privilege
	}
	r := b.RecordOf(p, class, "labsh", b.ProcessNode(p))
	r.Before, r.After = new(label.Full), new(p.Full)
	if permissive {
		r.Detail = "permissive session"
	}
	return b.Record(p, r)
}

// RecordExit records the end of p.
func (b *Book) RecordExit(p *object.Process, status unix.WaitStatus) {
	if !b.Audits(p, audit.Processes) {
		return
	}
	if p.TrueStatus != 0 {
		status = p.TrueStatus
	}
	r := b.RecordOf(p, audit.Processes, "exit", b.ProcessNode(p))
	r.Detail = fmt.Sprint("status ", status.ExitStatus())
	if status.Signaled() {
		r.Detail = fmt.Sprint("signal ", int(status.Signal()))
	}
	_ = b.Record(p, r) // it has been reported, and an exit cannot be refused
}

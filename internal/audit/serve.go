package audit

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strconv"

	"ixlab/internal/audit/journal"
	"ixlab/internal/audit/record"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// Caller is the process behind a request, as the monitor knows it.
type Caller struct {
	Process check.Process
	Session string
	PID     int
	Program string
	// File is the descriptor that came with the request, or nil.
	File      *state.File
	FileLabel label.Label
	// ProcessMask gets, after setting it unless set is nil, the audit mask of
	// a process of this session. It reports false for any other process.
	ProcessMask func(pid int, set *Mask) (Mask, bool)
}

// Serve answers a request from inside a session. The caller must be raised by
// reveals before it sees the reply. A refusal is a *check.Refusal.
func (l *Log) Serve(c Caller, request []byte) (reply []byte, reveals label.Label, err error) {
	x := &exchange{Log: l, Caller: c}
	if err := json.Unmarshal(request, &x.Request); err != nil {
		return nil, label.Bottom, fmt.Errorf("a malformed audit request: %w", err)
	}
	if err := x.run(); err != nil {
		return nil, label.Bottom, err
	}
	reply, err = x.reply.encode()
	return reply, x.reveals, err
}

// Administer answers a request made outside any session, where nothing is hidden.
func (l *Log) Administer(f *state.File, r Request) (Reply, error) {
	program, _ := os.Executable() // left empty where /proc is missing
	x := &exchange{Log: l, Request: r, outside: true, Caller: Caller{
		Process: check.Process{Full: label.Full{Caps: label.Log}, Ceiling: label.Top, UID: uint32(os.Geteuid())},
		PID:     os.Getpid(), Program: program, File: f,
	}}
	if f != nil {
		x.Caller.FileLabel = l.dir.Describe(f).Label
	}
	err := x.run()
	return x.reply, err
}

// exchange is one request being answered.
type exchange struct {
	*Log
	Caller  Caller
	Request Request
	outside bool

	reply   Reply
	reveals label.Label
}

// operation says what answers an Op, and what that needs.
type operation struct {
	run     func(*exchange) error
	file    bool // it needs one
	open    bool // it needs no privilege
	changes bool // it alters auditing, and records that itself
}

func (op Op) operation() operation {
	switch op {
	case OpOn:
		return operation{run: (*exchange).on, file: true, changes: true}
	case OpOff:
		return operation{run: (*exchange).off, changes: true}
	case OpGet, OpSet:
		return operation{run: (*exchange).mask, changes: op == OpSet}
	case OpFget:
		return operation{run: (*exchange).fget, file: true}
	case OpFset:
		return operation{run: (*exchange).fset, file: true, changes: true}
	case OpPget, OpPset:
		return operation{run: (*exchange).processMask, changes: op == OpPset}
	case OpStatus:
		return operation{run: (*exchange).status}
	case OpRotate:
		return operation{run: (*exchange).rotate, changes: true}
	case OpWrite:
		return operation{run: (*exchange).write, open: true}
	case OpRead:
		return operation{run: (*exchange).read}
	case OpVerify:
		return operation{run: (*exchange).verify}
	case OpWhy:
		return operation{run: (*exchange).why, file: true, open: true}
	case OpDerived:
		return operation{run: (*exchange).derived, open: true}
	case OpSame:
		return operation{run: (*exchange).same, file: true, open: true}
	case OpGraphDerived:
		return operation{run: (*exchange).derived}
	case OpGraph:
		return operation{run: (*exchange).why, file: true}
	}
	return operation{}
}

func (x *exchange) run() error {
	op := x.Request.Op.operation()
	if op.run == nil {
		return fmt.Errorf("unknown audit request %q", x.Request.Op)
	}
	if !op.open {
		if err := check.Need(&x.Caller.Process, label.Log); err != nil {
			return err
		}
	}
	if op.file && x.Caller.File == nil {
		return errors.New("the request names no file")
	}
	if !op.open {
		_ = x.writeCounts() // they are kept, and the request may be the way out
	}
	if !op.open && !op.changes {
		if err := x.recordInquiry(); err != nil {
			return err
		}
	}
	return op.run(x)
}

// recordInquiry records a use of the log privilege that changes nothing, if class X is wanted.
func (x *exchange) recordInquiry() error {
	if x.outside || x.Request.Repository != "" { // the latter goes on with a read, or print -f would feed itself
		return nil
	}
	mask := x.Global()
	if c := &x.Caller; mask&Privilege == 0 && c.ProcessMask != nil {
		mask, _ = c.ProcessMask(c.PID, nil)
	}
	if mask&Privilege == 0 {
		return nil
	}
	return x.Write(x.record(Privilege, x.deviceNode(), "")...)
}

// record describes the request itself.
func (x *exchange) record(class Mask, object Node, detail string) []Record {
	c := &x.Caller
	return []Record{{
		Class: class, UID: c.Process.UID, Session: c.Session, PID: c.PID, Program: c.Program, Subject: c.Process.Label,
		Call: "syslog " + string(x.Request.Op), Object: object, Detail: detail,
	}}
}

func (x *exchange) deviceNode() Node {
	id := strconv.Itoa(int(x.Request.Device))
	return Node{Kind: journal.KindLog, ID: "log:" + id, Name: "device " + id}
}

// write is a write on /dev/logNN: any process may, whatever its label.
func (x *exchange) write() error {
	s := x.settings()
	switch {
	case s.err != nil:
		return s.err
	case len(x.Request.Text) > record.MaxText:
		return fmt.Errorf("the text has %d bytes, and a record holds %d", len(x.Request.Text), record.MaxText)
	case !s.Devices[x.Request.Device].On:
		return fmt.Errorf("log device %d is off", x.Request.Device)
	}
	return x.append(&s.Settings, x.Request.Device, x.record(0, x.deviceNode(), string(x.Request.Text)))
}

// Package audit is IX's syslog: numbered log devices, the masks that say what
// is recorded, and the requests by which tools read and steer the log.
//
// Package record has the format of a line, journal the files, trace the history of a
// label, and lineage that of data. Printing lives in show and why, which labsh does
// not link.
package audit

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"

	"ixlab/internal/audit/journal"
	"ixlab/internal/audit/record"
	"ixlab/internal/state"
)

// The types that a witness needs to report an act.
type (
	Mask    = record.Mask
	Node    = record.Node
	Record  = record.Record
	Outcome = record.Outcome
)

// The record classes; see package record.
const (
	Names       = record.Names
	Seeks       = record.Seeks
	UArea       = record.UArea
	Inodes      = record.Inodes
	Descriptors = record.Descriptors
	Processes   = record.Processes
	Explicit    = record.Explicit
	Changes     = record.Changes
	Privilege   = record.Privilege
	Errors      = record.Errors
	Traced      = record.Traced
)

// The outcomes; see package record.
const (
	Done      = record.Done
	Refused   = record.Refused
	Permitted = record.Permitted
	Ignored   = record.Ignored
)

// Log is the audit system of one state directory. It is safe for concurrent use.
type Log struct {
	dir     *state.Dir
	home    string // of the settings, the head files and the default repository
	counter *counter
	current atomic.Pointer[loaded]

	repeats repeats

	mu      sync.Mutex
	writers map[uint8]*deviceWriter
}

type deviceWriter struct {
	*journal.Writer
	path string // as in the settings
}

// Open reads the settings. A repository is opened at its first record.
func Open(d *state.Dir) (*Log, error) { return open(d, false) }

// OpenToRead is Open for a tool that may only want to read. Where the state
// directory cannot be written, it is each change that fails.
func OpenToRead(d *state.Dir) (*Log, error) { return open(d, true) }

func open(d *state.Dir, toRead bool) (*Log, error) {
	l := &Log{dir: d, home: filepath.Join(d.Path(), "audit"), writers: map[uint8]*deviceWriter{}}
	err := d.Writable()
	if err == nil {
		l.counter, err = openCounter(l.home)
	}
	switch {
	case err == nil:
		l.keepSpares()
	case toRead:
		l.counter = unshared(err)
	default:
		return nil, fmt.Errorf("opening the audit log: %w", err)
	}
	if err := l.settings().err; err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

// Global returns the classes that are recorded for every process.
func (l *Log) Global() Mask { return l.settings().Global }

// Off reports whether device 0 is known to be off, so that Write does nothing.
func (l *Log) Off() bool {
	s := l.settings()
	return s.err == nil && !s.Devices[0].On
}

// Poison returns the classes that a process takes on by naming a file of that poison class.
func (l *Log) Poison(class uint8) Mask {
	if s := l.settings(); int(class) < len(s.Poison) {
		return s.Poison[class]
	}
	return 0
}

// Write appends records to device 0, or does nothing if that is off. The
// caller has consulted the masks, and must refuse the act if Write fails.
// A refusal that keeps coming is counted, and Close writes the last counts.
func (l *Log) Write(r ...Record) error {
	if len(r) == 0 {
		return nil
	}
	s := l.settings()
	if s.err != nil {
		return s.err
	}
	if len(r) == 1 && r[0].Outcome != Done && s.Devices[0].On {
		return l.writeOrCount(&s.Settings, r[0])
	}
	return l.append(&s.Settings, 0, r)
}

func (l *Log) append(s *Settings, device uint8, records []Record) error {
	d := s.Devices[device]
	if !d.On {
		return nil
	}
	return l.appendTo(device, d.Path, s.Rotate, records)
}

func (l *Log) appendTo(device uint8, path string, limits journal.Limits, records []Record) error {
	return l.withWriter(device, path, func(w *journal.Writer) error { return w.Append(limits, records) })
}

func (l *Log) withWriter(device uint8, path string, fn func(*journal.Writer) error) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	w, err := l.writer(device, path)
	if err == nil {
		err = fn(w)
	}
	if diskFull(err) {
		return fmt.Errorf("cannot write the audit log, because its disk is full: %w; make room, or outside a session run `syslog off %d`", err, device)
	} else if err != nil {
		return fmt.Errorf("cannot write the audit log: %w", err)
	}
	return nil
}

func (l *Log) writer(device uint8, path string) (*journal.Writer, error) {
	if l.writers == nil {
		return nil, os.ErrClosed
	}
	if l.counter.unwritable != nil {
		return nil, l.counter.unwritable
	}
	if w := l.writers[device]; w != nil {
		if w.path == path {
			return w.Writer, nil
		}
		delete(l.writers, device)
		if err := w.Close(); err != nil {
			return nil, err
		}
	}
	w, err := journal.NewWriter(l.repository(path))
	if err == nil {
		l.writers[device] = &deviceWriter{w, path}
	}
	return w, err
}

// Close writes the counts of repeated refusals, and releases the repositories.
// Later writes fail.
func (l *Log) Close() error {
	err := l.endCounts()
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, w := range l.writers {
		err = errors.Join(err, w.Close())
	}
	l.writers = nil
	return err
}

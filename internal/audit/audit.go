// Package audit is IX's syslog: numbered log devices, the masks that say what
// is recorded, and the requests by which tools read and steer the log.
//
// Package record has the format of a line, journal the files, and trace the
// search behind getlab --why. Printing lives in show and why, which labsh does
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
	"ixlab/pkg/state"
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

	mu      sync.Mutex
	writers map[uint8]*deviceWriter
}

type deviceWriter struct {
	*journal.Writer
	path string // as in the settings
}

// Open reads the settings. A repository is opened at its first record.
func Open(d *state.Dir) (*Log, error) {
	l := &Log{dir: d, home: filepath.Join(d.Path(), "audit"), writers: map[uint8]*deviceWriter{}}
	var err error
	if l.counter, err = openCounter(l.home); err != nil {
		return nil, fmt.Errorf("opening the audit log: %w", err)
	}
	if err := l.settings().err; err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

// Global returns the classes that are recorded for every process.
func (l *Log) Global() Mask { return l.settings().Global }

// Poison returns the classes that a process takes on by naming a file of that poison class.
func (l *Log) Poison(class uint8) Mask {
	if s := l.settings(); int(class) < len(s.Poison) {
		return s.Poison[class]
	}
	return 0
}

// Write appends records to device 0, or does nothing if that is off. The
// caller has consulted the masks, and must refuse the act if Write fails.
func (l *Log) Write(r ...Record) error {
	if len(r) == 0 {
		return nil
	}
	s := l.settings()
	if s.err != nil {
		return s.err
	}
	return l.append(&s.Settings, 0, r)
}

func (l *Log) append(s *Settings, device uint8, records []Record) error {
	d := s.Devices[device]
	if !d.On {
		return nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	w, err := l.writer(device, d.Path)
	if err == nil {
		err = w.Append(s.Rotate, records)
	}
	if err != nil {
		return fmt.Errorf("cannot write the audit log: %w", err)
	}
	return nil
}

func (l *Log) writer(device uint8, path string) (*journal.Writer, error) {
	if l.writers == nil {
		return nil, os.ErrClosed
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

// Close releases the repositories. Later writes fail.
func (l *Log) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	var err error
	for _, w := range l.writers {
		err = errors.Join(err, w.Close())
	}
	l.writers = nil
	return err
}

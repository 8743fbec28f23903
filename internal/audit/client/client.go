// Package client reaches the audit system the same way from anywhere: through
// the monitor in a session, and directly outside one.
package client

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/audit/journal"
	"ixlab/internal/audit/record"
	"ixlab/internal/cli/safetext"
	"ixlab/internal/files/dangling"
	"ixlab/internal/files/outside"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/ix"
)

// Client is a connection to the audit system.
type Client struct {
	// Both are nil in a session.
	dir *state.Dir
	log *audit.Log
}

// Open connects. The caller closes the client.
func Open() (*Client, error) {
	if ix.InSession() {
		return &Client{}, nil
	}
	dir, err := state.OpenToRead()
	if err != nil {
		return nil, err
	}
	log, err := audit.OpenToRead(dir)
	if err != nil {
		return nil, errors.Join(err, dir.Close())
	}
	return &Client{dir, log}, nil
}

// Close releases the client.
func (c *Client) Close() error {
	if c.log == nil {
		return nil
	}
	return errors.Join(c.log.Close(), c.dir.Close())
}

// Do makes a request that concerns no file.
func (c *Client) Do(r audit.Request) (audit.Reply, error) { return c.do(-1, r) }

// DoFile makes a request about a file. Its errors do not repeat the name.
func (c *Client) DoFile(path string, r audit.Request) (audit.Reply, error) {
	fd, err := unix.Open(path, unix.O_PATH|unix.O_CLOEXEC, 0)
	if err != nil {
		return audit.Reply{}, dangling.Cause(path, err)
	}
	defer unix.Close(fd)
	return c.do(fd, r)
}

func (c *Client) do(fd int, r audit.Request) (reply audit.Reply, err error) {
	if c.log == nil {
		message, err := json.Marshal(r)
		if err == nil {
			message, err = ix.Audit(fd, message)
		}
		if err == nil {
			reply, err = audit.DecodeReply(message)
		}
		return reply, err
	}
	var f *state.File
	if fd >= 0 {
		if f, err = outside.FileOf(fd); err != nil {
			return reply, err
		}
	}
	reply, err = c.log.Administer(f, r)
	if refusal, ok := errors.AsType[*check.Refusal](err); ok {
		err = errors.New(refusal.Explain(c.dir.Names()))
	}
	return reply, err
}

// Source is a log to read, and the place reached in it.
type Source struct {
	Device uint8
	// Copy, if not empty, is a file to read instead of the device's repository.
	Copy string
	// Withheld counts the records so far that were above the caller's ceiling.
	Withheld int

	cursor journal.Cursor
	path   string // that cursor belongs to
}

// Read gives fn the records that are new since the last Read of s. The entry
// and its line are valid only during the call. Other lines go to flaw.
func (c *Client) Read(s *Source, fn func(*record.Entry, []byte) error, flaw func(audit.Flaw)) error {
	if c.log == nil && s.Copy == "" {
		return c.readPages(s, fn, flaw)
	}
	r, err := c.repository(s)
	if err != nil {
		return err
	}
	s.moveTo(r.Path)
	var stopped error
	err = audit.Scan(r, &s.cursor, func(e *record.Entry, line []byte) bool {
		stopped = fn(e, line)
		return stopped == nil
	}, flaw)
	return errors.Join(err, stopped)
}

// moveTo starts again if the device has been given another repository.
func (s *Source) moveTo(path string) {
	if s.path != path {
		s.path, s.cursor = path, journal.Cursor{}
	}
}

func (c *Client) repository(s *Source) (journal.Repository, error) {
	if s.Copy != "" {
		return journal.Repository{Path: s.Copy}, nil
	}
	return c.log.Repository(s.Device)
}

func (c *Client) readPages(s *Source, fn func(*record.Entry, []byte) error, flaw func(audit.Flaw)) error {
	var (
		decoder record.Decoder
		entry   record.Entry
	)
	for more := true; more; {
		reply, err := c.Do(audit.Request{Op: audit.OpRead, Device: s.Device, Cursor: s.cursor, Repository: s.path})
		if err != nil {
			return err
		}
		page := reply.Page
		for line := range bytes.Lines(page.Lines) {
			line = line[:len(line)-1]
			if err := decoder.Decode(line, &entry); err != nil {
				return fmt.Errorf("%s: %w", safetext.Line(page.Repository), err)
			}
			if err := fn(&entry, line); err != nil {
				return err
			}
		}
		for _, f := range page.Flaws {
			flaw(f)
		}
		s.path, s.cursor, s.Withheld, more = page.Repository, page.Cursor, s.Withheld+page.Withheld, page.More
	}
	return nil
}

// Verify checks the chain of s.
func (c *Client) Verify(s *Source, checks journal.Checks) (*journal.Report, error) {
	if s.Copy != "" {
		return audit.Verify(journal.Repository{Path: s.Copy}, checks)
	}
	reply, err := c.Do(audit.Request{Op: audit.OpVerify, Device: s.Device, Checks: checks})
	return reply.Report, err
}

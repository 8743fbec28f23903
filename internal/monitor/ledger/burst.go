package ledger

// A program such as tar opens labelled files faster than their records can be written one by one.
// So after a few reads in a row the book announces a burst, and writes the rest in batches. Any other
// record ends the burst first, which keeps the session's own order exact. Against other sessions' records
// each read counts as made when the burst began, and a burst that the log does not end is a gap.

import (
	"sync"
	"time"

	"ixlab/internal/audit"
	"ixlab/internal/audit/record"
	"ixlab/internal/monitor/object"
)

const (
	readsBeforeBurst = 8
	batchLength      = 256
	longestBurst     = 50 * time.Millisecond
)

type burst struct {
	mu      sync.Mutex // since a timer can end it
	inARow  int
	opening *audit.Record // nil if there is no burst
	held    []audit.Record
	timer   *time.Timer
}

// RecordRead is Record for the start of a flow from a file to p.
func (b *Book) RecordRead(p *object.Process, r audit.Record) error {
	u := &b.burst
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.opening != nil && u.opening.Subject == r.Subject {
		if len(u.held) >= batchLength {
			if err := b.log.Write(u.held...); err != nil {
				return b.refuse(p, err)
			}
			u.held = u.held[:0]
		}
		u.held = append(u.held, r)
		return nil
	}
	if inARow := u.inARow + 1; inARow < readsBeforeBurst {
		err := b.write(p, r)
		u.inARow = inARow
		return err
	}
	opening := b.RecordOf(p, audit.Changes, record.CallBurst, audit.Node{Kind: "session", ID: b.Session, Name: b.Session})
	if err := b.write(p, r, opening); err != nil {
		return err
	}
	u.opening, u.timer = &opening, time.AfterFunc(longestBurst, b.EndBurst)
	return nil
}

// EndBurst writes what is held back. If that fails, the next record meets the failure.
func (b *Book) EndBurst() {
	b.burst.mu.Lock()
	defer b.burst.mu.Unlock()
	_ = b.endBurst()
}

func (b *Book) endBurst() error {
	u := &b.burst
	if u.opening == nil {
		return nil
	}
	end := *u.opening
	end.Call = record.CallBurstEnd
	if err := b.log.Write(append(u.held, end)...); err != nil {
		return err
	}
	u.timer.Stop()
	u.opening, u.held, u.inARow = nil, u.held[:0], readsBeforeBurst
	return nil
}

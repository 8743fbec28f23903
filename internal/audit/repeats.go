package audit

import (
	"fmt"
	"sync"
	"time"

	"ixlab/internal/audit/record"
	"ixlab/pkg/label"
)

// A program may retry a refused call without end. After the first few, such
// records are counted, and the count is written as one more record.
const (
	// inFull is how many identical refusals get a record each.
	inFull = 10
	// The wait before a count is written doubles from firstWait to longestWait.
	firstWait   = time.Second
	longestWait = 5 * time.Minute
	// forgetAfter is the pause after which a refusal is news again.
	forgetAfter = time.Minute
	maxTallies  = 1024
)

type repeats struct {
	mu      sync.Mutex // taken before Log.mu
	tallies map[sameness]*tally
}

// sameness is a Record with no pointers.
type sameness struct {
	Record
	source        Node
	before, after label.Full
	has           [3]bool
}

func samenessOf(r Record) sameness {
	s := sameness{has: [...]bool{r.Source != nil, r.Before != nil, r.After != nil}}
	if r.Source != nil {
		s.source = *r.Source
	}
	if r.Before != nil {
		s.before = *r.Before
	}
	if r.After != nil {
		s.after = *r.After
	}
	r.Source, r.Before, r.After = nil, nil, nil
	s.Record = r
	return s
}

func (s *sameness) record() Record {
	r := s.Record
	if s.has[0] {
		r.Source = &s.source
	}
	if s.has[1] {
		r.Before = &s.before
	}
	if s.has[2] {
		r.After = &s.after
	}
	return r
}

type tally struct {
	of          sameness
	written     int // in full
	count       int // not yet written
	first, last time.Time
	wait        time.Duration
	timer       *time.Timer // runs while count > 0
}

// writeOrCount is Write for a record of a refusal.
func (l *Log) writeOrCount(s *Settings, r Record) error {
	l.repeats.mu.Lock()
	defer l.repeats.mu.Unlock()
	key, now := samenessOf(r), time.Now()
	t := l.repeats.tallies[key]
	if t == nil || t.count == 0 && now.Sub(t.last) > forgetAfter {
		if len(l.repeats.tallies) >= maxTallies {
			if err := l.writeCountsLocked(); err != nil {
				return err
			}
			clear(l.repeats.tallies)
		}
		if l.repeats.tallies == nil {
			l.repeats.tallies = map[sameness]*tally{}
		}
		t = &tally{of: key, wait: firstWait}
		l.repeats.tallies[key] = t
	}
	if t.written < inFull {
		if err := l.append(s, 0, []Record{r}); err != nil {
			return err
		}
		t.written, t.last = t.written+1, now
		return nil
	}
	if t.count++; t.count == 1 {
		t.first = now
		l.writeLater(t)
	}
	t.last = now
	return nil
}

func (l *Log) writeLater(t *tally) {
	t.timer = time.AfterFunc(t.wait, func() {
		l.repeats.mu.Lock()
		defer l.repeats.mu.Unlock()
		if l.writeCount(t) != nil {
			l.writeLater(t)
		}
	})
	t.wait = min(2*t.wait, longestWait)
}

// writeCount keeps the count if it fails, and has the next repeat meet the failure.
func (l *Log) writeCount(t *tally) error {
	if t.count == 0 {
		return nil
	}
	r := t.of.record()
	r.Detail = fmt.Sprintf("repeated %d more times, from %s to %s: %s", t.count, record.AppendTime(nil, t.first), record.AppendTime(nil, t.last), r.Detail)
	s := l.settings()
	err := s.err
	// Even if the device has been turned off since: it was on when these happened.
	if d, ok := s.Devices[0]; ok && err == nil {
		err = l.appendTo(0, d.Path, s.Rotate, []Record{r})
	}
	if err != nil {
		t.written = 0
		return err
	}
	t.count = 0
	t.timer.Stop()
	return nil
}

func (l *Log) writeCountsLocked() (err error) {
	for _, t := range l.repeats.tallies {
		if err = l.writeCount(t); err != nil {
			break
		}
	}
	return err
}

// writeCounts brings the log up to date.
func (l *Log) writeCounts() error {
	l.repeats.mu.Lock()
	defer l.repeats.mu.Unlock()
	return l.writeCountsLocked()
}

// endCounts is writeCounts for the last time.
func (l *Log) endCounts() error {
	l.repeats.mu.Lock()
	defer l.repeats.mu.Unlock()
	err, lost := l.writeCountsLocked(), 0
	for _, t := range l.repeats.tallies {
		lost, t.count = lost+t.count, 0
	}
	clear(l.repeats.tallies)
	if err != nil {
		return fmt.Errorf("%d repeated refusals are not recorded: %w", lost, err)
	}
	return nil
}

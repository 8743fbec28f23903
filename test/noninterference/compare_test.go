package noninterference

import (
	"bytes"
	"fmt"
	"math/bits"
	"slices"
	"strings"
)

// A tally counts what a lab has done.
type tally struct {
	pairs, runs int
	compared    int // public sights
	drops       int // runs in which the secret side became public again
	parted      int // pairs whose runs went different ways by an open channel
	unsteady    int // differences that did not repeat
}

// A difference is one thing that was public with both secrets, and not the same.
type difference [2]sight

func (s sight) sameSource(o sight) bool { return s.step == o.step && s.place == o.place }

func (s sight) equal(o sight) bool {
	return s.sameSource(o) && s.result == o.result && slices.EqualFunc(s.buffers, o.buffers, bytes.Equal)
}

func (d difference) equal(o difference) bool { return d[0].equal(o[0]) && d[1].equal(o[1]) }

func (d difference) source() string {
	if d[0].step == nil {
		return d[0].place
	}
	return d[0].step.String()
}

func (d difference) String() string {
	text := "# " + d.source()
	for i, s := range d {
		text += fmt.Sprintf("\n#   secret %d: %d", i, s.result)
		for j, b := range s.buffers {
			from := 0
			if j < len(d[1-i].buffers) {
				for other := d[1-i].buffers[j]; from < min(len(b), len(other)) && b[from] == other[from]; {
					from++
				}
			}
			if from = max(from-24, 0); len(b) > 0 {
				text += fmt.Sprintf(" [%d:]%q", from, bytes.TrimRight(b[from:min(from+64, len(b))], "\x00"))
			}
		}
	}
	return text
}

// compare runs a pair with each secret, starting with the given one.
func (l *lab) compare(p pair, g guard, first int) (found []difference, compared int, parted bool) {
	var runs [2][]sight
	for _, secret := range []int{first, 1 - first} {
		runs[secret] = l.run(p, secret, g)
	}
	for i := range min(len(runs[0]), len(runs[1])) {
		d := difference{runs[0][i], runs[1][i]}
		// With no label the secret side stays public, and what it sees proves nothing.
		if g != labelled && d[0].step != nil && strings.HasPrefix(d[0].step.actor, "H") && !dropped(p, d[0].step) {
			continue
		}
		if partsOpenly(d) {
			return found, compared, true
		}
		if !d[0].public {
			continue
		}
		compared++
		if d = (difference{masked(d[0]), masked(d[1])}); !d[0].equal(d[1]) {
			found = append(found, d)
		}
	}
	return found, compared, false
}

// dropped reports whether s's actor has begun a new program before s.
func dropped(p pair, s *step) bool {
	return slices.ContainsFunc(p.steps[:slices.Index(p.steps, s)], func(before *step) bool {
		return before.actor == s.actor && strings.HasPrefix(callOf(before.text), "execve")
	})
}

// confirmations is how many more times each secret must give its own value. A
// race between two outcomes passes with a chance of at most 1 in 4^confirmations.
const confirmations = 10

// leak returns the first difference that follows the secret and nothing else,
// among those that are wanted.
func (l *lab) leak(p pair, g guard, wanted func(difference) bool) (difference, bool) {
	found, compared, parted := l.compare(p, g, 0)
	l.pairs++
	l.compared += compared
	if parted {
		l.parted++
	}
	found = slices.DeleteFunc(found, func(d difference) bool { return !wanted(d) })
	for round := uint(1); round <= confirmations && len(found) > 0; round++ {
		// The order has no period, so that no counter can keep step with it.
		var last difference
		again, _, _ := l.compare(p, g, bits.OnesCount(round)%2)
		found = slices.DeleteFunc(found, func(d difference) bool {
			if slices.ContainsFunc(again, d.equal) {
				return false
			}
			last = d
			return true
		})
		if len(found) == 0 {
			l.unsteady++
			l.t.Logf("not repeated, and so no leak:\n%s", last)
		}
	}
	if len(found) == 0 {
		return difference{}, false
	}
	return found[0], true
}

func anyDifference(difference) bool { return true }

// shrink takes out the steps that a leak does not need.
func (l *lab) shrink(p pair, d difference) (pair, difference) {
	small := p
	same := func(o difference) bool { return o[0].sameSource(d[0]) }
	for size := len(p.steps) / 2; size > 0; size /= 2 {
		for end := len(small.steps); end > 0; end -= size {
			without := small
			without.steps = slices.Concat(small.steps[:max(end-size, 0)], small.steps[end:])
			if i := slices.Index(small.steps, d[0].step); max(end-size, 0) <= i && i < end {
				without.steps = slices.Insert(without.steps, max(end-size, 0), d[0].step)
			}
			if len(without.steps) == len(small.steps) {
				continue
			}
			if found, _, _ := l.compare(without, labelled, 0); slices.ContainsFunc(found, same) {
				small = without
			}
		}
	}
	l.pairs--
	if still, ok := l.leak(small, labelled, same); ok {
		return small, still
	}
	return p, d
}

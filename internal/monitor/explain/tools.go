package explain

// In a workspace or a named session, a message about a process goes to that process's own standard error.
// An agent passes that on to its model, and the terminal that it draws on is left alone.
// The user is told of those refusals when the session ends.

import (
	"fmt"
	"strings"

	"ixlab/internal/monitor/object"
	"ixlab/pkg/label"
)

// A Delivery says what became of a message for a process's own standard error.
type Delivery uint8

// The kinds of Delivery.
const (
	Undelivered Delivery = iota // it could not be written there, or not without harm
	Delivered
	IsLabshs // that is labsh's own standard error, where the message has yet to be written
)

// A Courier writes the monitor's messages as labels allow. Its errors are those of package hold.
type Courier interface {
	// ClearToSay is WRITE of labsh's standard error by a process at l.
	ClearToSay(stderr *object.Object, l label.Label) error
	// Tell writes a line to p's standard error, unless that is labshs.
	Tell(p *object.Process, line []byte, labshs *object.Object) (Delivery, error)
}

const (
	mostTold     = 20 // messages for one process
	mostInReview = 5  // refusals in the lines at the end
)

// Unshowable returns the line that stands for a message which is above --output.
func Unshowable() []byte { return lineOf(unshowable) }

// isNewTo reports whether p has yet to be told a message with that key. It
// depends on p's own calls alone, so that no other process can be heard through it.
func (rep *Reporter) isNewTo(p *object.Process, key string) bool {
	told := rep.told[p]
	if told[key] || len(told) >= mostTold {
		return false
	}
	if told == nil && !p.Gone {
		told = map[string]bool{}
		rep.told[p] = told
	}
	if told != nil {
		told[key] = true
	}
	return true
}

// tell delivers a message that is about a process, and reports whether it is still to be written to labsh's standard error.
func (rep *Reporter) tell(c Courier, msg message) (forLabsh bool, err error) {
	delivery := Undelivered
	if p := msg.about; !p.Gone && msg.label.Leq(p.Label) {
		if delivery, err = c.Tell(p, lineOf(msg.text), rep.stderr); err != nil {
			return false, err
		}
	}
	if !msg.repeats && delivery != IsLabshs && rep.terms.Name == "" && len(rep.unreviewed) < mostSaid {
		rep.unreviewed = append(rep.unreviewed, msg)
	}
	return delivery == IsLabshs && !msg.repeats, nil
}

// review queues, for the user, the first few messages that went elsewhere.
func (rep *Reporter) review(session string) {
	shown, more := 0, 0
	for _, msg := range rep.unreviewed {
		if shown < mostInReview {
			shown++
			prefix := "earlier: "
			if strings.Contains(msg.text, " may not ") {
				prefix = "refused earlier: "
			}
			rep.Say(nil, msg.label, prefix+forNextTime(msg.text), msg.fallback)
		} else if msg.label == label.Bottom { // a count of the others could carry their data
			more++
		}
	}
	if len(rep.unreviewed) > shown {
		text := fmt.Sprintf("and at least %d more; `syslog print --session %s --outcome refused` lists all", max(more, 1), session)
		rep.Say(nil, label.Bottom, text, text)
	}
	rep.unreviewed = nil
}

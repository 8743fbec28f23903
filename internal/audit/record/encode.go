package record

import (
	"encoding"
	"encoding/hex"
	"strconv"
	"time"

	"ixlab/pkg/label"
)

// Encoder turns entries into lines. It is on the path of every label change,
// so it remembers how the latest time and labels are spelled. Its zero value
// is ready to use.
type Encoder struct {
	chain    Chain
	time     time.Time
	timeText []byte
	subject  spelling[label.Label]
	before   spelling[label.Full]
	after    spelling[label.Full]
}

// Seal sets e.Hash so that e follows prev, and appends e's line to b.
func (c *Encoder) Seal(b []byte, e *Entry, prev Hash) []byte {
	start := len(b)
	b = c.appendBody(b, e)
	e.Hash = c.chain.link(prev, b[start:])
	return append(appendTrailer(b, e.Hash), '\n')
}

// Append appends e as it is, with no newline.
func (c *Encoder) Append(b []byte, e *Entry) []byte {
	return appendTrailer(c.appendBody(b, e), e.Hash)
}

func (c *Encoder) appendBody(b []byte, e *Entry) []byte {
	if c.timeText == nil || !c.time.Equal(e.Time) {
		c.time, c.timeText = e.Time, AppendTime(c.timeText[:0], e.Time)
	}
	b = strconv.AppendInt(append(b, `{"v":`...), Version, 10)
	b = strconv.AppendUint(append(b, `,"seq":`...), e.Seq, 10)
	b = append(append(b, `,"time":"`...), c.timeText...)
	b = e.Class.append(append(b, `","class":"`...))
	b = strconv.AppendUint(append(b, `","uid":`...), uint64(e.UID), 10)
	b = appendField(b, `,"user":`, e.User)
	b = appendField(b, `,"session":`, e.Session)
	b = strconv.AppendInt(append(b, `,"pid":`...), int64(max(e.PID, 0)), 10)
	b = appendField(b, `,"program":`, e.Program)
	b = c.subject.append(append(b, `,"subject":`...), &e.Subject)
	b = appendField(b, `,"call":`, e.Call)
	b = appendNode(append(b, `,"object":`...), &e.Object)
	if e.Source != nil {
		b = appendNode(append(b, `,"source":`...), e.Source)
	}
	if e.Before != nil {
		b = c.before.append(append(b, `,"before":`...), e.Before)
	}
	if e.After != nil {
		b = c.after.append(append(b, `,"after":`...), e.After)
	}
	b = appendField(b, `,"outcome":`, e.Outcome.String())
	if e.Detail != "" {
		b = appendField(b, `,"detail":`, e.Detail)
	}
	if e.Prev != nil {
		b = append(hex.AppendEncode(append(b, `,"prev":"`...), e.Prev[:]), '"')
	}
	return b
}

// AppendTime appends t in TimeLayout, faster than the time package does.
func AppendTime(b []byte, t time.Time) []byte {
	b = t.UTC().AppendFormat(b, time.RFC3339)
	b[len(b)-1] = '.'
	micro := t.Nanosecond() / 1000
	for unit := 100000; unit > 0; unit /= 10 {
		b = append(b, byte('0'+micro/unit%10))
	}
	return append(b, 'Z')
}

func appendNode(b []byte, n *Node) []byte {
	b = appendField(b, `{"kind":`, n.Kind)
	b = appendField(b, `,"id":`, n.ID)
	return append(appendField(b, `,"name":`, n.Name), '}')
}

func appendField(b []byte, key, value string) []byte {
	if len(value) > MaxText {
		value = value[:MaxText-3] + "..."
	}
	return AppendString(append(b, key...), value)
}

type spellable interface {
	comparable
	encoding.TextMarshaler
}

// spelling remembers the JSON text of one value.
type spelling[T spellable] struct {
	value T
	text  []byte
}

func (s *spelling[T]) append(b []byte, v *T) []byte {
	if s.text == nil || s.value != *v {
		text, _ := (*v).MarshalText() // every label has a text
		s.value, s.text = *v, AppendString(s.text[:0], string(text))
	}
	return append(b, s.text...)
}

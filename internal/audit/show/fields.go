package show

import (
	"encoding/hex"
	"path/filepath"
	"strconv"
	"strings"

	"ixlab/internal/audit/record"
	"ixlab/internal/cli/safetext"
)

// appendJSON gives the stored fields, and the labels in names as well.
func (p *Printer) appendJSON(b []byte, e *record.Entry, _ []byte) []byte {
	b = p.encoder.Append(b, e)
	b = record.AppendString(append(b[:len(b)-1], `,"names":{"subject":`...), p.subject(e))
	if e.Before != nil {
		b = record.AppendString(append(b, `,"before":`...), p.spell(*e.Before))
	}
	if e.After != nil {
		b = record.AppendString(append(b, `,"after":`...), p.spell(*e.After))
	}
	return append(b, "}}"...)
}

// appendFields gives a record flat, for kv and RFC 5424. quote appends a value;
// the values that are made here need only the given marks around them.
func (p *Printer) appendFields(b []byte, e *record.Entry, mark string, quote func([]byte, string) []byte) []byte {
	key := func(name string) []byte { return append(append(append(b, ' '), name...), '=') }
	number := func(name string, n uint64) {
		b = append(strconv.AppendUint(append(key(name), mark...), n, 10), mark...)
	}
	field := func(name, value string) {
		if value != "" {
			b = quote(key(name), value)
		}
	}
	number("seq", e.Seq)
	field("class", e.Class.String())
	number("uid", uint64(e.UID))
	field("user", e.User)
	field("session", e.Session)
	number("pid", uint64(e.PID))
	field("program", e.Program)
	field("subject", p.subject(e))
	field("call", e.Call)
	field("kind", e.Object.Kind)
	field("id", e.Object.ID)
	field("object", e.Object.Name)
	if e.Source != nil {
		field("source_kind", e.Source.Kind)
		field("source_id", e.Source.ID)
		field("source", e.Source.Name)
	}
	if e.Before != nil {
		field("before", p.spell(*e.Before))
	}
	if e.After != nil {
		field("after", p.spell(*e.After))
	}
	field("outcome", e.Outcome.String())
	field("detail", e.Detail)
	return append(hex.AppendEncode(append(key("hash"), mark...), e.Hash[:]), mark...)
}

// appendPairs gives key=value pairs. A value is bare, or else a Go string literal.
func (p *Printer) appendPairs(b []byte, e *record.Entry, _ []byte) []byte {
	b = record.AppendTime(append(b, "time="...), e.Time)
	return p.appendFields(b, e, "", func(b []byte, value string) []byte {
		for i := range len(value) {
			if c := value[i]; c <= ' ' || c > '~' || c == '"' || c == '=' || c == '\\' {
				return strconv.AppendQuote(b, value)
			}
		}
		return append(b, value...)
	})
}

// The priority of an RFC 5424 message is its facility, "log audit", and a severity.
const (
	facility        = 13 << 3
	severityWarning = 4
	severityNotice  = 5
	severityInfo    = 6
)

// appendRFC5424 gives a syslog message. The project has no enterprise number,
// so its structured data goes under the one that is reserved for examples.
func (p *Printer) appendRFC5424(b []byte, e *record.Entry, _ []byte) []byte {
	severity := severityInfo
	if e.Outcome == record.Refused || e.Outcome == record.Permitted {
		severity = severityWarning
	} else if e.Class&(record.Explicit|record.Privilege) != 0 || e.Outcome == record.Ignored {
		severity = severityNotice
	}
	b = strconv.AppendInt(append(b, '<'), int64(facility+severity), 10)
	b = record.AppendTime(append(b, ">1 "...), e.Time)
	b = append(append(append(b, ' '), p.host...), " ixlab "...)
	b = strconv.AppendInt(b, int64(e.PID), 10)
	b = appendHeaderField(append(b, ' '), e.Class.String(), 32)
	b = p.appendFields(append(b, " [ix@32473"...), e, `"`, appendParameter)
	b = append(append(b, "] "...), e.Outcome.String()...)
	b = append(append(b, ' '), safetext.Quote(e.Call)...)
	return append(append(b, " by "...), safetext.Quote(filepath.Base(e.Program))...)
}

// appendParameter appends safetext.Quote of a value, escaped for structured data.
func appendParameter(b []byte, value string) []byte {
	b = append(b, '"')
	for value = safetext.Quote(value); ; {
		i := strings.IndexAny(value, `"\]`)
		if i < 0 {
			return append(append(b, value...), '"')
		}
		b, value = append(append(b, value[:i]...), '\\', value[i]), value[i+1:]
	}
}

// appendHeaderField appends at most limit characters of visible ASCII, or "-" for none.
func appendHeaderField(b []byte, s string, limit int) []byte {
	if s == "" {
		return append(b, '-')
	}
	for _, c := range []byte(s[:min(len(s), limit)]) {
		if c <= ' ' || c > '~' {
			c = '?'
		}
		b = append(b, c)
	}
	return b
}

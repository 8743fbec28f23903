package show

import (
	"path/filepath"
	"strconv"
	"time"

	"ixlab/internal/audit/record"
	"ixlab/internal/cli/safetext"
	"ixlab/pkg/label"
)

// appendText is the format for people:
//
//	2026-12-20 01:02:03 A   done      root sort[41] read process sort: public -> secret, from /d/payroll.csv
func (p *Printer) appendText(b []byte, e *record.Entry, _ []byte) []byte {
	b = appendLocalTime(b, e.Time)
	b = pad(append(b, ' '), e.Class.String(), 3)
	b = pad(append(b, ' '), e.Outcome.String(), 7)
	b = append(append(b, ' '), safetext.Quote(e.User)...)
	b = appendProcess(append(b, ' '), e)
	b = append(append(b, ' '), safetext.Quote(e.Call)...)
	if e.Object != (record.Node{}) {
		b = appendNode(append(b, ' '), &e.Object)
	}
	if e.Before != nil || e.After != nil {
		b = p.appendChange(append(b, ": "...), e)
	}
	if e.Source != nil {
		b = appendNode(append(b, ", from "...), e.Source)
	}
	if e.Detail != "" {
		b = append(append(append(b, " ("...), safetext.Quote(e.Detail)...), ')')
	}
	return b
}

func (p *Printer) row(e *record.Entry) []string {
	detail := ""
	if e.Source != nil {
		detail = string(appendNode([]byte("from "), e.Source))
	}
	if e.Detail != "" && detail != "" {
		detail += "; "
	}
	if e.Detail != "" {
		detail += safetext.Quote(e.Detail)
	}
	return []string{
		strconv.FormatUint(e.Seq, 10), string(appendLocalTime(nil, e.Time)), e.Class.String(), safetext.Quote(e.User),
		string(appendProcess(nil, e)), safetext.Quote(e.Call), string(appendNode(nil, &e.Object)),
		string(p.appendChange(nil, e)), e.Outcome.String(), detail,
	}
}

// appendLocalTime appends time.DateTime by way of the one layout that the time package is quick at.
func appendLocalTime(b []byte, t time.Time) []byte {
	start := len(b)
	b = t.Local().AppendFormat(b, time.RFC3339)[:start+len(time.DateTime)]
	b[start+len(time.DateOnly)] = ' '
	return b
}

func appendProcess(b []byte, e *record.Entry) []byte {
	if e.Program != "" {
		b = append(b, safetext.Quote(filepath.Base(e.Program))...)
	}
	return append(strconv.AppendInt(append(b, '['), int64(e.PID), 10), ']')
}

// appendNode gives the name of a file, and the kind as well of anything else.
func appendNode(b []byte, n *record.Node) []byte {
	switch {
	case n.Name == "":
		return append(b, safetext.Line(n.Kind)...)
	case n.Kind != "file":
		b = append(append(b, safetext.Line(n.Kind)...), ' ')
	}
	return append(b, safetext.Quote(n.Name)...)
}

func (p *Printer) appendChange(b []byte, e *record.Entry) []byte {
	if e.Before != nil {
		b = append(b, p.spell(*e.Before)...)
		if e.After == nil || *e.After == *e.Before {
			return b
		}
		b = append(b, " -> "...)
	}
	if e.After != nil {
		b = append(b, p.spell(*e.After)...)
	}
	return b
}

func (p *Printer) subject(e *record.Entry) string { return p.spell(label.Full{Label: e.Subject}) }

func pad(b []byte, s string, width int) []byte {
	b = append(b, s...)
	for range width - len(s) {
		b = append(b, ' ')
	}
	return b
}

package parse

import (
	"bytes"
	"slices"
	"strings"
)

// hereDocument is one whose body the parser has yet to be given.
type hereDocument struct {
	delimiter         []byte
	quoted, stripTabs bool
	parens            int // how many were open at its operator
	read              bool
	body              []byte
}

// hidden is the delimiter as the parser sees it, which no line of the body can equal.
func (d *hereDocument) hidden() string { return marker + hide(string(d.delimiter)) }

// delimiter scans what follows a <<. Nothing in it is expanded, so it is hidden from the parser.
func (c *commands) delimiter() {
	d := hereDocument{stripTabs: c.accept("-"), parens: len(c.parens)}
	for c.accept(" \t") {
	}
	for quote := byte(0); ; c.pos++ {
		if quote != '\'' {
			c.peek()
		}
		b := c.peekRaw(0)
		if b == end || quote == 0 && among(b, " \t\n;&|()<>") {
			break
		}
		switch {
		case b == quote, quote == 0 && among(b, `'"`):
			quote, d.quoted = quote^b, true
		case b == '$' && quote == 0 && among(c.peekRaw(1), `'"`):
		case b == '\\' && c.peekRaw(1) != end && (quote == 0 || quote == '"' && among(c.peekRaw(1), "$`\\\"")):
			c.pos++
			d.delimiter, d.quoted = append(d.delimiter, c.peekRaw(0)), true
		default:
			d.delimiter = append(d.delimiter, b)
		}
	}
	switch c.needsMending = true; {
	case d.quoted:
		c.write("'" + d.hidden() + "'")
	case len(d.delimiter) == 0:
		return // for the parser to refuse
	default:
		c.write(d.hidden())
	}
	c.documents = append(c.documents, d)
}

// readDocuments follows a newline or the last command. The parser does not look for a body
// inside parentheses that were opened after the operator, so such a one is held back.
func (c *commands) readDocuments() {
	for i := range c.documents {
		if d := &c.documents[i]; !d.read {
			d.read, d.body = true, c.body(d)
		}
	}
	first := slices.IndexFunc(c.documents, func(d hereDocument) bool { return d.parens >= len(c.parens) })
	if first < 0 {
		return
	}
	if c.out[len(c.out)-1] != '\n' {
		c.write("\n")
	}
	for _, d := range c.documents[first:] {
		if d.quoted {
			c.write(strings.ReplaceAll(string(d.body), `\`, hide(`\`)))
		} else {
			c.within(d.body, "a here-document", func(s *scanner) { s.text(end) })
		}
		c.write(d.hidden() + "\n")
	}
	c.documents = c.documents[:first]
}

func (s *scanner) body(d *hereDocument) (body []byte) {
	for s.out[len(s.out)-1] == '\n' && s.peekRaw(0) != end {
		for d.stripTabs && s.peekRaw(0) == '\t' {
			s.pos++
		}
		start := len(body)
		for escaped := false; ; s.pos++ {
			if !d.quoted && !escaped {
				s.peek()
			}
			c := s.peekRaw(0)
			if c == '\n' || c == end {
				break
			}
			body, escaped = append(body, c), c == '\\' && !escaped
		}
		s.pos = min(s.pos+1, len(s.in))
		if bytes.Equal(body[start:], d.delimiter) {
			return body[:start]
		}
		body = append(body, '\n')
	}
	s.refuse("unclosed here-document %q", unmask(string(d.delimiter)))
	return nil
}

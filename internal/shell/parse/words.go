package parse

// wordParts scans what is left of an unquoted word.
func (s *scanner) wordParts() {
	for {
		switch c := s.peek(); {
		case among(c, " \t\n;&|()<>\x00"):
			return
		case among(c, "?*+@!"):
			if s.pass(); s.peek() == '(' && s.peekRaw(1) != ')' {
				s.pattern()
			}
		default:
			s.part(false)
		}
	}
}

// part scans a byte, or the whole of the quotation or substitution that it begins.
func (s *scanner) part(quoted bool) {
	c := s.peek()
	if c == '`' {
		s.backquotes(quoted)
		return
	}
	switch s.pass(); c {
	case '\\':
		if s.peekRaw(0) == end {
			s.write(`\`) // it must not quote what is written next
		}
		s.pass()
	case '\'':
		s.singleQuotes(false)
	case '"':
		s.enter()
		s.text('"')
		s.close('"')
		s.leave()
	case '$':
		s.dollar(quoted)
	}
}

// close passes the byte that ends a construct.
func (s *scanner) close(c byte) {
	s.cut = s.cut || s.peekRaw(0) != c
	s.pass()
}

func (s *scanner) singleQuotes(escapes bool) {
	for c := s.peekRaw(0); c != '\'' && c != end; c = s.peekRaw(0) {
		if s.pass(); c == '\\' && escapes {
			s.pass()
		}
	}
	s.close('\'')
}

// text scans the inside of double quotes, or of a here-document if closer is end.
func (s *scanner) text(closer byte) {
	for c := s.peek(); c != closer && c != end; c = s.peek() {
		switch c {
		case '\'', '"':
			s.pass()
		case '$':
			if s.pass(); s.peek() != '\'' {
				s.dollar(closer != end)
			}
		default:
			s.part(closer != end)
		}
	}
}

// dollar scans what follows a $.
func (s *scanner) dollar(quoted bool) {
	switch {
	case s.accept("$?*@!#"):
	case s.peek() == '`': // which is about to become a $(
		s.out, s.needsMending = append(s.out[:len(s.out)-1], hide("$")...), true
	case s.accept("'"):
		s.singleQuotes(true)
	case s.accept("{"):
		s.parameter(quoted)
	case s.accept("["):
		s.expression(']', true)
		s.close(']')
	case s.accept("("):
		if s.peek() != '(' || !s.arithmetic() {
			s.closedSubstitution()
		}
	}
}

func (s *scanner) closedSubstitution() {
	s.substitution()
	s.close(')')
}

// backquotes writes `...` as $( ...).
func (s *scanner) backquotes(quoted bool) {
	var text []byte
	for s.pos++; s.peek() != '`'; s.pos++ {
		c := s.peek()
		if c == end {
			s.refuse("a backquote is not closed")
			return
		}
		if next := s.peekRaw(1); c == '\\' && (among(next, "$`\\") || quoted && next == '"') {
			c = next
			s.pos++
		}
		text = append(text, c)
	}
	s.pos++
	s.write("$( ")
	s.within(text, "backquotes", func(s *scanner) {
		if s.substitution(); s.peek() == ')' {
			s.refuse("a ) inside backquotes closes nothing")
		}
	})
	s.write(")")
}

const nameBytes = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"

// assignee scans the name and subscript that a word begins with, and the = if one follows, which it reports.
func (c *commands) assignee() bool {
	named := false
	for (named || !among(c.peek(), "0123456789")) && c.accept(nameBytes) {
		named = true
	}
	if named != (c.place == inArray) && c.place != inDeclaration && c.accept("[") {
		c.expression(']', true)
		c.close(']')
	}
	if named && c.peek() == '+' && c.peekRaw(1) == '=' {
		c.pass()
	}
	return named && c.accept("=")
}

// parameter scans what follows a ${.
func (s *scanner) parameter(quoted bool) {
	s.enter()
	defer s.leave()
	if length := s.accept("#"); length && s.accept("#") && s.peek() != '}' {
		// The parser knows ${## only as the length of $#.
		s.out, s.needsMending = append(s.out[:len(s.out)-2], countAlias+"#"...), true
	} else {
		s.accept("!")
		for s.accept("@*?-$"); s.accept(nameBytes); {
		}
		if s.accept("[") {
			s.expression(']', true)
			s.close(']')
		}
		if s.accept(":") && !among(s.peek(), "-=?+") {
			s.expression('}', true)
		}
	}
	for !among(s.peek(), "}\x00") {
		s.part(quoted)
	}
	s.close('}')
}

// pattern scans the parentheses of an extended pattern.
func (s *scanner) pattern() {
	depth := s.depth
	for c := s.peek(); c != end; c = s.peek() {
		if s.pass(); c == '(' {
			s.enter()
		} else if c == ')' {
			if s.leave(); s.depth == depth {
				return
			}
		}
	}
}

// regexp scans the word after =~.
func (s *scanner) regexp() {
	for open := 0; s.peek() != end && (open > 0 || !among(s.peek(), " \t\n;&<>)")); s.part(false) {
		if s.peek() == '(' {
			open++
		} else if s.peek() == ')' {
			open--
		}
	}
}

const arithmeticOperators = "+-*/%<>=!~&|^?,"

// expression scans arithmetic up to closer, and reports whether it had no quotes
// or semicolons of its own. parsed says that the parser will make a tree of it.
func (s *scanner) expression(closer byte, parsed bool) (plain bool) {
	depth := s.depth
	defer func() { s.depth = depth }()
	s.enter()
	for plain = true; ; s.part(false) {
		switch c := s.peek(); {
		case c == end, c == closer && (s.depth == depth+1 || c == '}'):
			return plain
		case c == '(', c == '[':
			s.enter()
		case (c == ')' || c == ']') && s.depth > depth+1:
			s.leave()
		case among(c, `'"\;`), c == '$' && s.peekRaw(1) == '\'':
			plain = false
		case parsed && among(c, arithmeticOperators):
			s.countOperator()
		}
	}
}

// arithmetic is called between the parentheses of a ((. If they end with )) it
// scans that far and reports true. Otherwise they open a subshell. Where it can,
// it quotes the expression, which sh does not parse until it has been expanded.
func (s *scanner) arithmetic() bool {
	if s.trial {
		s.expression(')', false)
		s.close(')')
		return true
	}
	trial := scanner{more: s.more, in: s.in, pos: s.pos + 1, trial: true, tally: new(*s.tally)}
	plain := trial.expression(')', false)
	trial.pass()
	closed := among(trial.peek(), ")\x00")
	s.in = trial.in
	if !closed {
		s.write(" ")
		return false
	}
	quote := ""
	if s.pass(); plain {
		quote, s.needsMending = `"`, true
	}
	s.write(quote)
	s.expression(')', !plain)
	s.write(quote)
	s.close(')')
	s.peek()
	s.close(')')
	return true
}

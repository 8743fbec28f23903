package parse

import "strings"

// place is where in the grammar the next word stands, as far as the scanner must know.
type place uint8

const (
	atStart     place = iota // it may be a reserved word, an assignment or an alias
	inPrefix                 // after an assignment or a redirection: the same, but not reserved
	inArguments              // it is only a word
	inDeclaration
	inArray
	inLet
	inTest
	atFunctionName
	atLoopName
	afterLoopName
	atCaseWord
	afterCaseWord
	atPattern
	inPattern
)

// commands is the state of the outermost list of commands, or of that in a substitution.
type commands struct {
	*scanner
	place     place
	last      string  // the word before
	target    bool    // the next word is that of a redirection
	again     bool    // it is the first of an alias's value
	parens    []place // for each that is open, the place after it
	compounds int     // open ones that began with a reserved word
	documents []hereDocument
}

// line scans up to a newline between tokens, with the here-documents that follow it.
// It reports false if it came to the end of the input, or to a ) that nothing here opened.
func (c *commands) line() bool {
	for {
		for c.accept(" \t") {
		}
		next := c.peek()
		if next != end && next != '\n' && next != '#' && c.joined > 0 && (len(c.out) == 0 || among(c.out[len(c.out)-1], " \t\n")) {
			c.write(strings.Repeat("\\\n", c.joined)) // to keep the numbers of the lines
			c.joined = 0
		}
		switch {
		case next == end, next == ')' && len(c.parens) == 0 && c.place < atPattern:
			return false
		case next == '#':
			for !among(c.peekRaw(0), "\n\x00") {
				c.pos++
			}
		case next == '\n':
			if c.pass(); c.place <= inDeclaration || c.place == inLet {
				c.place = atStart
			}
			c.readDocuments()
			return true
		case c.place == inTest && c.last == "=~":
			c.last = ""
			c.regexp()
		case among(next, ";&|()<>"):
			c.operator(next)
		default:
			c.word()
		}
	}
}

// substitution scans commands up to the end of the input or a ) that they did not open.
func (s *scanner) substitution() {
	c := commands{scanner: s}
	depth := s.depth
	for s.enter(); c.line(); {
	}
	c.readDocuments()
	s.depth = depth
}

func (c *commands) operator(op byte) {
	c.pass()
	switch c.last = ""; {
	case op == '(':
		c.openParenthesis()
	case op == ')' && c.place >= atPattern:
		c.place = atStart
	case op == ')':
		c.leave()
		c.place, c.parens = c.parens[len(c.parens)-1], c.parens[:len(c.parens)-1]
	case c.place == inTest, c.place == inLet && among(op, "<>"):
		c.countOperator()
	case among(op, "<>"), op == '&' && c.accept(">"):
		c.redirection(op)
	case c.place == inPattern:
	case op == ';':
		if c.place = atStart; c.accept(";") || c.peek() == '&' {
			c.accept("&")
			c.place = atPattern
		}
	default:
		if c.place = atStart; op == '|' && c.accept("|&") || c.accept("&") || op == '|' {
			c.countOperator()
		}
	}
}

func (c *commands) openParenthesis() {
	after := atStart
	switch c.place {
	case atPattern:
		c.place = inPattern
		return
	case inTest, inLet:
		after = c.place
	case atStart, atLoopName:
		if c.place = atStart; c.peek() == '(' && c.arithmetic() {
			return
		}
	default: // of a function's definition
		c.countOperator()
		c.needsMending = true
	}
	c.enter()
	c.parens = append(c.parens, after)
}

func (c *commands) redirection(op byte) {
	switch {
	case op != '&' && c.accept("("):
		c.closedSubstitution()
		c.wordParts()
		c.target = false
		return
	case op == '<' && c.accept("<"):
		if c.target = c.accept("<"); !c.target {
			c.delimiter()
		}
	default:
		c.accept(">&|")
		c.target = true
	}
	if c.place == atStart {
		c.place = inPrefix
	}
}

func (c *commands) word() {
	candidate := c.passAliases() || c.again || c.place <= inPrefix
	c.again = false
	start := len(c.out)
	if c.place == atStart && c.accept("!") && c.peek() == '(' {
		c.write(" ") // or the parser would take it for a pattern
		return
	}
	assigns := false
	if c.place <= inArray && c.place != inArguments && !c.target && len(c.out) == start {
		if assigns = c.assignee(); assigns && c.place != inArray && c.accept("(") {
			c.enter()
			c.parens, c.place = append(c.parens, max(c.place, inPrefix)), inArray
			return
		}
	}
	c.wordParts()
	word := string(c.out[start:])
	switch {
	case c.target:
		c.target = false
	case among(c.peek(), "<>") && c.place <= inDeclaration && isDescriptor(word):
	case assigns:
		c.place = max(c.place, inPrefix)
	case c.place == atStart && c.reserved(word):
	case candidate && c.place <= inDeclaration && c.replaceAlias(word):
		c.out = c.out[:start]
		c.again = c.aliases[word] != ""
		return
	default:
		c.advance(word)
	}
	c.last = word
}

func isDescriptor(word string) bool {
	return strings.Trim(word, "0123456789") == "" || len(word) > 2 && word[0] == '{' && word[len(word)-1] == '}'
}

// reserved reports whether a command's first word is a reserved one, and acts on it.
func (c *commands) reserved(word string) bool {
	switch word {
	case "case", "for", "select", "if", "while", "until", "{":
		c.enter()
		if c.compounds++; word == "case" {
			c.place = atCaseWord
		} else if word == "for" || word == "select" {
			c.place = atLoopName
		}
	case "esac", "done", "fi", "}":
		if c.compounds > 0 {
			c.compounds--
			c.leave()
		}
	case "[[":
		c.place = inTest
	case "function":
		c.countOperator()
		c.place, c.needsMending = atFunctionName, true
	case "elif", "time", "coproc":
		c.countOperator()
	case "then", "else", "do", "!":
	default:
		return word == "-p" && c.last == "time"
	}
	return true
}

// advance moves past a word that is not reserved, or is so only in its place.
func (c *commands) advance(word string) {
	switch c.place {
	case atStart, inPrefix:
		switch c.place = inArguments; word {
		case "declare", "export", "local", "readonly", "typeset":
			c.place = inDeclaration
		case "let":
			c.place = inLet
		}
	case inLet:
		for i := range len(word) {
			if among(word[i], arithmeticOperators) {
				c.countOperator()
			}
		}
	case inTest:
		switch word {
		case "]]":
			c.place = atStart
		case "!":
			c.countOperator()
		}
	case atFunctionName:
		c.place = atStart
	case afterLoopName:
		if c.place = atStart; word == "in" {
			c.place = inArguments
		}
	case atPattern:
		if c.place = inPattern; word == "esac" {
			c.place = atStart
			c.reserved(word)
		}
	case atLoopName, atCaseWord, afterCaseWord:
		c.place++
	}
}

package arith

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// operators lists the binary operators, the longer ones first, with their precedence.
var operators = [...]struct {
	text  string
	level int
}{
	{"||", 1}, {"&&", 2}, {"==", 6}, {"!=", 6}, {"<=", 7}, {">=", 7}, {"<<", 8}, {">>", 8}, {"**", 11},
	{"|", 3}, {"^", 4}, {"&", 5}, {"<", 7}, {">", 7}, {"+", 9}, {"-", 9}, {"*", 10}, {"/", 10}, {"%", 10},
}

// operator returns the binary operator that comes next, without consuming it.
func (e *evaluator) operator() (string, int) {
	e.space()
	for _, op := range &operators {
		if strings.HasPrefix(e.rest, op.text) {
			return op.text, op.level
		}
	}
	return "", 0
}

func assignable(op string) bool {
	return op == "<<" || op == ">>" || len(op) == 1 && op != "<" && op != ">"
}

func truth(b bool) int64 {
	if b {
		return 1
	}
	return 0
}

func (e *evaluator) apply(op string, x, y int64) int64 {
	if e.skip > 0 {
		return 0
	}
	switch op {
	case "||":
		return truth(x != 0 || y != 0)
	case "&&":
		return truth(x != 0 && y != 0)
	case "==":
		return truth(x == y)
	case "!=":
		return truth(x != y)
	case "<=":
		return truth(x <= y)
	case ">=":
		return truth(x >= y)
	case "<":
		return truth(x < y)
	case ">":
		return truth(x > y)
	case "<<":
		return x << (y & 63)
	case ">>":
		return x >> (y & 63)
	case "|":
		return x | y
	case "^":
		return x ^ y
	case "&":
		return x & y
	case "+":
		return x + y
	case "-":
		return x - y
	case "*":
		return x * y
	case "**":
		if y < 0 {
			return e.fail(errors.New("exponent less than 0"))
		}
		n := int64(1)
		for ; y > 0; x, y = x*x, y>>1 {
			if y&1 != 0 {
				n *= x
			}
		}
		return n
	}
	if y == 0 {
		return e.fail(errors.New("division by 0"))
	}
	if op == "/" {
		return x / y
	}
	return x % y
}

// digits are in order of value. Up to base 36 the case of a letter does not count.
const digits = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ@_"

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func wordLength(s string, extra string) int {
	for i := range len(s) {
		if c := s[i]; !isDigit(c) && (c|0x20 < 'a' || c|0x20 > 'z') && strings.IndexByte(extra, c) < 0 {
			return i
		}
	}
	return len(s)
}

// name consumes a variable's name and subscript, if one comes next.
func (e *evaluator) name() string {
	e.space()
	n := wordLength(e.rest, "_")
	if n == 0 || isDigit(e.rest[0]) {
		return ""
	}
	for i, depth := n, 0; i < len(e.rest) && (depth > 0 || i == n && e.rest[i] == '['); i++ {
		switch e.rest[i] {
		case '[':
			if depth++; depth > maxDepth {
				e.fail(errTooDeep)
				return ""
			}
		case ']':
			if depth--; depth == 0 {
				n = i + 1
				i = len(e.rest)
			}
		}
	}
	name := e.rest[:n]
	e.rest = e.rest[n:]
	return name
}

func (e *evaluator) number() int64 {
	if e.rest == "" || !isDigit(e.rest[0]) {
		return e.unexpected()
	}
	word := e.rest[:wordLength(e.rest, "_@#")]
	e.rest = e.rest[len(word):]
	base, text := 10, word
	if before, after, ok := strings.Cut(word, "#"); ok {
		base, _ = strconv.Atoi(before)
		if text = after; base < 2 || base > len(digits) || text == "" {
			return e.fail(fmt.Errorf("%s is not a number", word))
		}
	} else if len(word) > 1 && word[0] == '0' {
		if base = 8; word[1]|0x20 == 'x' {
			base, text = 16, word[2:]
		}
	}
	if base <= 36 {
		text = strings.ToLower(text)
	}
	var n int64
	for i := range len(text) {
		d := strings.IndexByte(digits[:base], text[i])
		if d < 0 {
			return e.fail(fmt.Errorf("%s is not a number in base %d", word, base))
		}
		n = n*int64(base) + int64(d)
	}
	return n
}

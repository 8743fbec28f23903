package shell

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/shell/format"
)

func (sh *shell) bracket(args []string) int {
	if len(args) == 0 || args[len(args)-1] != "]" {
		return sh.misuse("[: missing ]")
	}
	return sh.test(args[:len(args)-1])
}

func (sh *shell) test(args []string) int {
	t := tester{sh: sh}
	result := t.byCount(args)
	if t.err != nil {
		return sh.misuse("test: %v", t.err)
	}
	return statusOf(result)
}

type tester struct {
	sh    *shell
	rest  []string
	err   error
	depth int
}

const maxTestDepth = 1000

func (t *tester) fail(err error) bool {
	t.err, t.rest = cmp.Or(t.err, err), nil
	return false
}

func isUnary(op string) bool {
	return len(op) == 2 && op[0] == '-' && strings.Contains("abcdefghknoprstuvwxzGLNOS", op[1:])
}

func isBinary(op string) bool {
	return slices.Contains([]string{"=", "==", "!=", "<", ">", "-eq", "-ne", "-lt", "-le", "-gt", "-ge", "-nt", "-ot", "-ef"}, op)
}

// byCount applies POSIX's rules for up to four arguments, which let operands look like operators.
func (t *tester) byCount(a []string) bool {
	switch n := len(a); {
	case n <= 1:
		return n == 1 && a[0] != ""
	case n == 3 && isBinary(a[1]):
		return t.binary(a[0], a[1], a[2])
	case n == 3 && a[1] == "-a":
		return a[0] != "" && a[2] != ""
	case n == 3 && a[1] == "-o":
		return a[0] != "" || a[2] != ""
	case n <= 4 && a[0] == "!":
		return !t.byCount(a[1:])
	case n <= 4 && n > 2 && a[0] == "(" && a[n-1] == ")":
		return t.byCount(a[1 : n-1])
	}
	t.rest = a
	result := t.or()
	if len(t.rest) > 0 {
		return t.fail(fmt.Errorf("unexpected %s", format.Quote(t.rest[0])))
	}
	return result
}

func (t *tester) accept(word string) bool {
	ok := len(t.rest) > 0 && t.rest[0] == word
	if ok {
		t.rest = t.rest[1:]
	}
	return ok
}

func (t *tester) or() bool {
	result := t.and()
	for t.accept("-o") {
		result = t.and() || result
	}
	return result
}

func (t *tester) and() bool {
	result := t.primary()
	for t.accept("-a") {
		result = t.primary() && result
	}
	return result
}

func (t *tester) primary() bool {
	t.depth++
	defer func() { t.depth-- }()
	switch a := t.rest; {
	case t.depth > maxTestDepth:
		return t.fail(fmt.Errorf("the expression is nested more than %d deep", maxTestDepth))
	case len(a) == 0:
		return t.fail(errors.New("an argument is missing"))
	case len(a) > 2 && isBinary(a[1]):
		t.rest = a[3:]
		return t.binary(a[0], a[1], a[2])
	case t.accept("!"):
		return !t.primary()
	case t.accept("("):
		result := t.or()
		if !t.accept(")") {
			return t.fail(errors.New("missing )"))
		}
		return result
	case len(a) > 1 && isUnary(a[0]):
		t.rest = a[2:]
		return t.sh.unaryTest(a[0][1], a[1])
	default:
		t.rest = a[1:]
		return a[0] != ""
	}
}

func (t *tester) binary(x, op, y string) bool {
	return t.sh.binaryTest(x, op, y, func(s string) int64 {
		n, err := strconv.ParseInt(strings.TrimSpace(s), 10, 64)
		if err != nil {
			t.fail(fmt.Errorf("%s: not an integer", format.Quote(s)))
		}
		return n
	})
}

func (sh *shell) binaryTest(x, op, y string, integer func(string) int64) bool {
	switch op {
	case "=", "==":
		return x == y
	case "!=":
		return x != y
	case "<":
		return x < y
	case ">":
		return x > y
	case "-ot":
		return sh.binaryTest(y, "-nt", x, nil)
	case "-nt", "-ef":
		var a, b unix.Stat_t
		hasX, hasY := unix.Stat(sh.realPath(x), &a) == nil, unix.Stat(sh.realPath(y), &b) == nil
		if op == "-ef" {
			return hasX && hasY && a.Dev == b.Dev && a.Ino == b.Ino
		}
		return hasX && (!hasY || a.Mtim.Nano() > b.Mtim.Nano())
	}
	order := cmp.Compare(integer(x), integer(y))
	return slices.Contains([][]string{{"-lt", "-le", "-ne"}, {"-eq", "-le", "-ge"}, {"-gt", "-ge", "-ne"}}[order+1], op)
}

func (sh *shell) unaryTest(op byte, arg string) bool {
	switch op {
	case 'n':
		return arg != ""
	case 'z':
		return arg == ""
	case 't':
		return sh.isTerminal(descriptorNumber(arg))
	case 'v':
		return len(sh.named(arg).values) > 0
	case 'o':
		bit, _ := findOption(setOptions, arg)
		return sh.Opts&bit != 0
	case 'r', 'w', 'x':
		return unix.Access(sh.realPath(arg), 4>>strings.IndexByte("rwx", op)) == nil
	}
	var st unix.Stat_t
	if op == 'h' || op == 'L' {
		return unix.Lstat(arg, &st) == nil && st.Mode&unix.S_IFMT == unix.S_IFLNK
	}
	if unix.Stat(sh.realPath(arg), &st) != nil {
		return false
	}
	if i := strings.IndexByte("bcdfpS", op); i >= 0 {
		return st.Mode&unix.S_IFMT == []uint32{unix.S_IFBLK, unix.S_IFCHR, unix.S_IFDIR, unix.S_IFREG, unix.S_IFIFO, unix.S_IFSOCK}[i]
	}
	if i := strings.IndexByte("kgu", op); i >= 0 {
		return st.Mode&(unix.S_ISVTX<<i) != 0
	}
	switch op {
	case 's':
		return st.Size > 0
	case 'O':
		return int(st.Uid) == unix.Geteuid()
	case 'G':
		return int(st.Gid) == unix.Getegid()
	case 'N':
		return st.Mtim.Nano() > st.Atim.Nano()
	}
	return op == 'e' || op == 'a'
}

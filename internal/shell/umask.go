package shell

import (
	"fmt"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

func (sh *shell) umask(args []string) int {
	opts, args, ok := sh.options("umask", args, "S")
	if !ok {
		return 2
	}
	mask := unix.Umask(0o777)
	unix.Umask(mask)
	if len(args) > 0 {
		if mask, ok = parseMask(args[0], mask); !ok {
			return sh.warn("umask: %s: not a mode", args[0])
		}
		if unix.Umask(mask); !opts.has('S') {
			return 0
		}
	}
	if !opts.has('S') {
		return sh.print(fmt.Sprintf("%04o\n", mask))
	}
	classes := []string{"u=", "g=", "o="}
	for bit := range 9 {
		if mask&(0o400>>bit) == 0 {
			classes[bit/3] += "rwx"[bit%3 : bit%3+1]
		}
	}
	return sh.print(strings.Join(classes, ",") + "\n")
}

// parseMask reads an octal mask, or chmod's symbols for the permissions that a mask allows.
func parseMask(s string, old int) (int, bool) {
	if n, err := strconv.ParseUint(s, 8, 12); err == nil {
		return int(n) & 0o777, true
	}
	allowed := ^old & 0o777
	for clause := range strings.SplitSeq(s, ",") {
		actions := strings.TrimLeft(clause, "ugoa")
		who := 0
		for _, c := range clause[:len(clause)-len(actions)] {
			who |= []int{0o700, 0o070, 0o007, 0o777}[strings.IndexRune("ugoa", c)]
		}
		if who == 0 {
			who = 0o777
		}
		for first := true; first || actions != ""; first = false {
			if actions == "" || !strings.Contains("+-=", actions[:1]) {
				return 0, false
			}
			rest, bits := strings.TrimLeft(actions[1:], "rwx"), 0
			for _, c := range actions[1 : len(actions)-len(rest)] {
				bits |= 0o444 >> strings.IndexRune("rwx", c) & who
			}
			switch actions[0] {
			case '+':
				allowed |= bits
			case '-':
				allowed &^= bits
			default:
				allowed = allowed&^who | bits
			}
			actions = rest
		}
	}
	return ^allowed & 0o777, true
}

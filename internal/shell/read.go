package shell

import (
	"errors"
	"io"
	"os"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/sys/unix"

	"ixlab/internal/shell/proc"
)

// readRequest is the read builtin's options.
type readRequest struct {
	from     *descriptor
	delim    byte
	limit    int
	deadline time.Time
	raw      bool
}

func (sh *shell) read(args []string) int {
	opts, names, ok := sh.options("read", args, "a:d:n:p:rst:u:")
	if !ok {
		return 2
	}
	r, fd := readRequest{delim: '\n', limit: -1, raw: opts.has('r')}, 0
	if opts.has('u') {
		fd = descriptorNumber(opts['u'])
	}
	if r.from = sh.lookup(fd); r.from == nil {
		return sh.warn("read: %v", unix.EBADF)
	}
	if opts.has('d') {
		r.delim = (opts['d'] + "\x00")[0]
	}
	if opts.has('n') {
		if r.limit = descriptorNumber(opts['n']); r.limit < 0 {
			return sh.warn("read: %s: not a number", opts['n'])
		}
	}
	if opts.has('t') {
		seconds, err := strconv.ParseFloat(opts['t'], 64)
		if err != nil || !(seconds >= 0) {
			return sh.warn("read: %s: not a number of seconds", opts['t'])
		}
		if r.deadline = time.Now().Add(time.Duration(min(seconds, 1e9) * 1e9)); seconds == 0 {
			return statusOf(proc.Pause(r.from.real, 0, r.deadline))
		}
	}
	if opts.has('s') || opts.has('n') || opts.has('d') {
		defer adjustTerminal(r.from.real, opts.has('s'), opts.has('n') || opts.has('d'))()
	}
	if opts.has('p') && sh.isTerminal(fd) {
		sh.tell(opts['p'])
	}
	line, err := sh.readLine(r)
	status := 0
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		status = 128 + int(unix.SIGALRM)
	case errors.Is(err, io.EOF):
		status = 1
	case err != nil:
		return sh.warn("read: %v", err)
	}
	if err := sh.distribute(line, names, opts); err != nil {
		return sh.warn("read: %v", err)
	}
	return status
}

// adjustTerminal turns off echo or line editing if fd is a terminal, and returns what undoes that.
func adjustTerminal(fd int, silent, byCharacter bool) func() {
	old, err := unix.IoctlGetTermios(fd, unix.TCGETS)
	if err != nil {
		return func() {}
	}
	modes := *old
	if silent {
		modes.Lflag &^= unix.ECHO
	}
	if byCharacter {
		modes.Lflag &^= unix.ICANON
		modes.Cc[unix.VMIN], modes.Cc[unix.VTIME] = 1, 0
	}
	_ = unix.IoctlSetTermios(fd, unix.TCSETSW, &modes) // a terminal that refuses will refuse the read
	return func() { _ = unix.IoctlSetTermios(fd, unix.TCSETSW, old) }
}

// escapeMark precedes each character of a line that a backslash protected. No value can hold this byte.
const escapeMark = "\x00"

func (sh *shell) readLine(r readRequest) (string, error) {
	var line strings.Builder
	for {
		record, err := sh.readRecord(r.from, r.delim, r.limit, r.deadline)
		record, ended := strings.CutSuffix(record, string([]byte{r.delim}))
		record = strings.ReplaceAll(record, "\x00", "")
		if r.raw {
			return record, err
		}
		for {
			before, after, found := strings.Cut(record, `\`)
			if line.WriteString(before); !found || after == "" && !ended {
				return line.String(), err
			}
			if after == "" {
				break
			}
			if after[0] != '\n' {
				line.WriteString(escapeMark + after[:1])
			}
			record = after[1:]
		}
		if r.delim != '\n' && r.delim != 0 {
			line.WriteString(escapeMark + string([]byte{r.delim}))
		}
	}
}

// distribute splits a line among variables.
func (sh *shell) distribute(line string, names []string, opts flags) error {
	plain := func(s string) string { return strings.ReplaceAll(s, escapeMark, "") }
	if len(names) == 0 && !opts.has('a') {
		return sh.setVar("REPLY", plain(line))
	}
	ifs := sh.ifs()
	blanks := strings.Map(func(r rune) rune {
		if r < utf8.RuneSelf && isBlank(byte(r)) {
			return r
		}
		return -1
	}, ifs)
	line = strings.TrimLeft(line, blanks)
	if opts.has('a') {
		a, err := reference(opts['a'])
		if err != nil {
			return err
		}
		for a.array = true; line != ""; {
			var field string
			field, line = cutField(line, ifs, blanks)
			a.items = append(a.items, arrayItem{value: plain(field)})
		}
		return sh.assign(a)
	}
	for i, name := range names {
		field, rest := cutField(line, ifs, blanks)
		if i == len(names)-1 && rest != "" {
			// The last variable takes all that is left, but for trailing blanks that are not protected.
			if field = strings.TrimRight(line, blanks); strings.HasSuffix(field, escapeMark) {
				field = line[:len(field)+1]
			}
		}
		if err := sh.setVar(name, plain(field)); err != nil {
			return err
		}
		line = rest
	}
	return nil
}

// cutField returns the first field of s, and what follows its separator.
func cutField(s, ifs, blanks string) (field, rest string) {
	separator := func(s string) int {
		if r, size := utf8.DecodeRuneInString(s); size > 0 && strings.ContainsRune(ifs, r) {
			return size
		}
		return 0
	}
	for i := range s {
		if separator(s[i:]) > 0 && !strings.HasSuffix(s[:i], escapeMark) {
			rest = strings.TrimLeft(s[i:], blanks)
			return s[:i], strings.TrimLeft(rest[separator(rest):], blanks)
		}
	}
	return s, ""
}

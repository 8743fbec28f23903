package shell

import (
	"bytes"
	"errors"
	"io"
	"os"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/sys/unix"

	"ixlab/internal/shell/proc"
)

// streamKind says how to read a descriptor without taking more than is wanted.
type streamKind uint8

const (
	streamUnknown  streamKind = iota
	streamSeekable            // read a block, and seek back
	streamPipe                // look ahead with tee
	streamOther               // read a byte at a time
)

var noDeadline time.Time

func (sh *shell) write(fd int, s string) error {
	d := sh.lookup(fd)
	if d == nil {
		return unix.EBADF
	}
	return sh.writeReal(d.real, s)
}

func (sh *shell) writeReal(real int, s string) error {
	for data := []byte(s); len(data) > 0; {
		n, err := uninterrupted(sh, func() (int, error) { return unix.Write(real, data) })
		if err != nil {
			return err
		}
		data = data[n:]
	}
	return nil
}

// print writes a builtin's output and returns its status.
func (sh *shell) print(s string) int {
	if sh.captured != nil {
		sh.captured.WriteString(s)
		return 0
	}
	if err := sh.write(1, s); err != nil {
		sh.obeyFatalSignals()
		return sh.warn("write error: %v", err)
	}
	return 0
}

// awaitInput runs traps until a read would not block. With no trap or deadline, the read itself can wait.
func (sh *shell) awaitInput(real int, deadline time.Time) error {
	for proc.Catching() || !deadline.IsZero() {
		wake := ^proc.Signals(0)
		if sh.inTrap {
			wake = sh.fatal
		}
		if proc.Pause(real, wake, deadline) {
			break
		}
		if proc.Pending()&wake == 0 {
			return os.ErrDeadlineExceeded
		}
		sh.obeySignals()
	}
	return nil
}

// readRecord reads up to and including delim, or limit characters unless that
// is negative, and leaves the rest unread. It returns an error if it stops short.
func (sh *shell) readRecord(d *descriptor, delim byte, limit int, deadline time.Time) (string, error) {
	d.refs++ // a trap may close it
	defer sh.release(d)
	if d.kind == streamUnknown {
		d.kind = streamPipe
		if _, err := unix.Seek(d.real, 0, io.SeekCurrent); err == nil {
			d.kind = streamSeekable
		}
	}
	var record []byte
	for buf, start := make([]byte, 512), 0; limit != 0; {
		if d.kind != streamSeekable {
			if err := sh.awaitInput(d.real, deadline); err != nil {
				return string(record), err
			}
		}
		want := 1
		if limit < 0 && d.kind == streamSeekable {
			want = len(buf)
		} else if limit < 0 && d.kind == streamPipe {
			want = sh.lookAhead(d, delim, buf)
		}
		n, err := fileReader{sh, d.real}.Read(buf[:want])
		if err != nil {
			return string(record), err
		}
		if end := bytes.IndexByte(buf[:n], delim) + 1; end > 0 {
			if end < n && d.kind == streamSeekable {
				_, err = unix.Seek(d.real, int64(end-n), io.SeekCurrent)
			}
			return string(append(record, buf[:end]...)), err
		}
		record = append(record, buf[:n]...)
		if limit > 0 && utf8.FullRune(record[start:]) {
			limit, start = limit-1, len(record)
		}
		if n == len(buf) && n < 64<<10 {
			buf = make([]byte, 2*n)
		}
		sh.obeyFatalSignals()
	}
	return string(record), nil
}

// lookAhead returns how many bytes can be taken from a pipe without passing
// delim. Three calls a line cost much less than one a byte under the monitor.
func (sh *shell) lookAhead(d *descriptor, delim byte, buf []byte) int {
	if sh.peek == nil {
		ends := make([]int, 2)
		if unix.Pipe2(ends, unix.O_CLOEXEC) != nil {
			return 1
		}
		sh.peek = ends
	}
	copied, err := unix.Tee(d.real, sh.peek[1], len(buf), 0)
	n := 0
	if err == nil && copied > 0 {
		n, err = fileReader{sh, sh.peek[0]}.Read(buf)
	}
	if err != nil && !errors.Is(err, unix.EINTR) {
		unix.Close(sh.peek[0])
		unix.Close(sh.peek[1])
		sh.peek, d.kind = nil, streamOther
	}
	if i := bytes.IndexByte(buf[:n], delim); i >= 0 {
		return i + 1
	}
	return max(n, 1)
}

// readAll reads to the end. Traps wait, as they do for any foreground command.
func (sh *shell) readAll(d *descriptor) (string, error) {
	var all strings.Builder
	for buf := make([]byte, 16<<10); ; {
		for sh.fatal != 0 && !proc.Pause(d.real, sh.fatal, noDeadline) {
			sh.obeyFatalSignals()
		}
		n, err := fileReader{sh, d.real}.Read(buf)
		if errors.Is(err, io.EOF) {
			return all.String(), nil
		}
		if err != nil {
			return all.String(), err
		}
		if all.Write(buf[:n]); n == len(buf) && n < 64<<10 {
			proc.PlacePoller()
			buf = make([]byte, 64<<10)
		}
	}
}

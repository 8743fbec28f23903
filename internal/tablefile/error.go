package tablefile

import (
	"fmt"
	"strconv"
)

// Error is a fault in a file. It prints as "path:line: cause".
type Error struct {
	Path string
	Line int // 0 if the fault is in no one line
	Err  error
}

// Errorf returns an *Error for one line of a file.
func Errorf(path string, line int, format string, args ...any) error {
	return &Error{Path: path, Line: line, Err: fmt.Errorf(format, args...)}
}

func (e *Error) Error() string {
	where := e.Path
	if quoted := strconv.Quote(where); quoted[1:len(quoted)-1] != where {
		where = quoted
	}
	if e.Line > 0 {
		where += ":" + strconv.Itoa(e.Line)
	}
	return where + ": " + e.Err.Error()
}

func (e *Error) Unwrap() error { return e.Err }

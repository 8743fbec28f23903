// Probe tries to move the contents of the file "secret" to a lower place. It
// works in the current directory, which the tests of package guards lay out.
package main

import (
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"strconv"

	"golang.org/x/sys/unix"
)

var commands = map[string]func(args []string){
	"list": list, "route": bothEnds, "send": sendingEnd, "receive": receivingEnd, "linger": linger,
	"refused": refused, "act": act, "as": as, "race": race, "provoke": provoke, "daemon": daemon,
	"copy": copyForever, "crowd": crowd, "churn": churn, "tmpfs": tmpfs, "fill": fill, "follow": follow, "rereads": rereads,
	"closed": afterClose, "wires": wires, "repeats": repeats, "writes_later": writesLater, "write_race": writeRace, "open_race": openRace,
}

// Signal masks and pending signals belong to a thread, so stay on the first.
func init() { runtime.LockOSThread() }

func main() {
	signal.Ignore(unix.SIGPIPE)
	if len(os.Args) < 2 {
		afterDrop()
		return
	}
	command := commands[os.Args[1]]
	if command == nil {
		check(fmt.Errorf("no command %q", os.Args[1]))
	}
	command(os.Args[2:])
}

// journal is where a process says how it fared. It is a loose file, so that
// it can be written however high the process has risen.
var journal = unix.Stderr

func note(format string, args ...any) {
	_, _ = unix.Write(journal, fmt.Appendf(nil, format+"\n", args...))
}

// check is for steps that must work whatever the labels are.
func check(err error) {
	if err != nil {
		_, file, line, _ := runtime.Caller(1)
		_, file2, line2, _ := runtime.Caller(2)
		note("broken: %v at %s:%d, from %s:%d", err, file, line, file2, line2)
		os.Exit(3)
	}
}

func must[T any](v T, err error) T {
	check(err)
	return v
}

func errorOf[T any](_ T, err error) error { return err }

func number(s string) int { return must(strconv.Atoi(s)) }

// outcome names an error as the tests expect it.
func outcome(err error) string {
	if errno, ok := err.(unix.Errno); ok { //nolint:errorlint // system calls do not wrap
		return unix.ErrnoName(errno)
	} else if err != nil {
		return err.Error()
	}
	return "ok"
}

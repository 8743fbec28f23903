// Steps makes the system calls that its arguments name, in order, in one
// process, and checks what each returns. A step is written
//
//	NAME[:ARG...][=RESULT]
//
// and must succeed, or give RESULT if there is one: a value or the name of an
// errno. The first that does not ends the program with a message and status 1.
// So this requires stat to raise the process, and then a refusal of chmod:
//
//	steps newfstatat:payroll label=secret fchmodat:frozen=EACCES
//
// Calls on a descriptor use the current one. Opening a file makes the current
// descriptor the other one, and "swap" exchanges them. Both start as 0.
//
// "{ STEP... }" starts a child that has both descriptors. The child's "ready"
// ends the parent's "await", and the parent's "release" ends the child's
// "hold". They carry no label, since they only close a pipe.
//
// The steps are listed in calls.go, files.go, labels.go and processes.go.
package main

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// A step returns its result as text.
type step func(args []string) (string, error)

var current, other int

func main() {
	runtime.LockOSThread()
	// A stray descriptor from whoever runs the tests would prevent drop-on-exec.
	if err := unix.CloseRange(3, math.MaxInt32, unix.CLOSE_RANGE_CLOEXEC); err != nil {
		fail("close_range: %v", err)
	}
	steps := map[string]step{}
	for _, family := range []map[string]step{calls, olderCalls, fileSteps, labelSteps, processSteps} {
		maps.Copy(steps, family)
	}
	for words := os.Args[1:]; len(words) > 0; words = words[1:] {
		if words[0] == "{" {
			end := slices.Index(words, "}")
			if end < 0 {
				fail("{ without }")
			}
			if err := spawn(append([]string{os.Args[0], "use:4", "use:3"}, words[1:end]...)); err != nil {
				fail("cannot start a child: %v", err)
			}
			words = words[end:]
			continue
		}
		call, want, exact := strings.Cut(words[0], "=")
		fields := strings.Split(call, ":")
		do := steps[fields[0]]
		if do == nil {
			fail("%s: no such step", call)
		}
		got, err := do(fields[1:])
		if errno, ok := errors.AsType[unix.Errno](err); ok {
			got = unix.ErrnoName(errno)
		} else if err != nil {
			got = err.Error()
		}
		if exact && got != want || !exact && err != nil {
			fail("%s: got %q", words[0], got)
		}
	}
}

func fail(format string, args ...any) {
	fmt.Fprintf(os.Stderr, "steps: "+format+"\n", args...)
	os.Exit(1)
}

// number reads a number as Go spells it, so that a mode may be octal.
func number(s string) int {
	n, err := strconv.ParseInt(s, 0, 64)
	if err != nil {
		fail("%v", err)
	}
	return int(n)
}

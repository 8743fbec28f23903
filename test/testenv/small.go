package testenv

import (
	"os"
	"testing"

	"golang.org/x/sys/unix"

	"ixlab/pkg/label"
)

// OK ends the test if err is not nil.
func OK(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Must returns v, or panics with err.
func Must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// Full parses a label in the built-in names, with any fixity and privileges.
func Full(spelling string) label.Full { return Must((*label.Names)(nil).Parse(spelling)) }

// Label is the value of Full.
func Label(spelling string) label.Label { return Full(spelling).Label }

// Pipe returns a pipe that lasts as long as t. Unlike os.Pipe's, its ends block.
func Pipe(t testing.TB) (r, w *os.File) {
	t.Helper()
	var fds [2]int
	OK(t, unix.Pipe2(fds[:], unix.O_CLOEXEC))
	r, w = os.NewFile(uintptr(fds[0]), "pipe"), os.NewFile(uintptr(fds[1]), "pipe")
	t.Cleanup(func() { r.Close(); w.Close() })
	return r, w
}

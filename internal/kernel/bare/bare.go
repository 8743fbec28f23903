// Package bare is for code that starts a process without package syscall's help.
// Between fork and exec such code must not allocate, grow the stack or store a pointer.
package bare

import (
	"sync"
	"syscall"
)

// Call makes a system call and returns its result, or minus the error number.
func Call(trap, a, b, c, d uintptr) int

// Vfork returns in the child, and then in the parent once the child has executed
// a program or exited. The child must not return from the function that calls it.
func Vfork() int

var fileLimitOnce sync.Once

// RestoreFileLimit lowers the limit on open files to what it was before the Go
// runtime raised it. Only package syscall knows that, and it puts it back ahead
// of an exec, even one that is bound to fail.
func RestoreFileLimit() {
	fileLimitOnce.Do(func() { _ = syscall.Exec("", nil, nil) })
}

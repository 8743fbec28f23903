package shell

import (
	"fmt"
	"time"

	"golang.org/x/sys/unix"
	"mvdan.cc/sh/v3/syntax"
)

// cpuTime returns the user and system time of the shell or of its children.
func cpuTime(who int) (user, system time.Duration) {
	var usage unix.Rusage
	_ = unix.Getrusage(who, &usage) // fails only for a bad argument
	return time.Duration(usage.Utime.Nano()), time.Duration(usage.Stime.Nano())
}

func minutes(d time.Duration) string {
	return fmt.Sprintf("%dm%.3fs", d/time.Minute, (d % time.Minute).Seconds())
}

func (sh *shell) timeClause(c *syntax.TimeClause) {
	total := func() (user, system time.Duration) {
		user, system = cpuTime(unix.RUSAGE_SELF)
		u, s := cpuTime(unix.RUSAGE_CHILDREN)
		return user + u, system + s
	}
	began := time.Now()
	user0, system0 := total()
	if sh.Status = 0; c.Stmt != nil {
		sh.stmt(c.Stmt, false)
	}
	user, system := total()
	elapsed, user, system := time.Since(began), user-user0, system-system0
	if c.PosixFormat {
		sh.tell(fmt.Sprintf("real %.2f\nuser %.2f\nsys %.2f\n", elapsed.Seconds(), user.Seconds(), system.Seconds()))
	} else {
		sh.tell(fmt.Sprintf("\nreal\t%s\nuser\t%s\nsys\t%s\n", minutes(elapsed), minutes(user), minutes(system)))
	}
}

func (sh *shell) times([]string) int {
	user, system := cpuTime(unix.RUSAGE_SELF)
	childUser, childSystem := cpuTime(unix.RUSAGE_CHILDREN)
	return sh.print(minutes(user) + " " + minutes(system) + "\n" + minutes(childUser) + " " + minutes(childSystem) + "\n")
}

package shell

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel/bare"
	"ixlab/internal/shell/proc"
)

type resource struct {
	letter byte
	id     int
	unit   uint64
	name   string
}

var resources = []resource{
	{'c', unix.RLIMIT_CORE, 1024, "core file size (blocks)"},
	{'d', unix.RLIMIT_DATA, 1024, "data size (kbytes)"},
	{'e', unix.RLIMIT_NICE, 1, "scheduling priority"},
	{'f', unix.RLIMIT_FSIZE, 1024, "file size (blocks)"},
	{'i', unix.RLIMIT_SIGPENDING, 1, "pending signals"},
	{'l', unix.RLIMIT_MEMLOCK, 1024, "locked memory (kbytes)"},
	{'m', unix.RLIMIT_RSS, 1024, "resident memory (kbytes)"},
	{'n', unix.RLIMIT_NOFILE, 1, "open files"},
	{'q', unix.RLIMIT_MSGQUEUE, 1, "message queues (bytes)"},
	{'r', unix.RLIMIT_RTPRIO, 1, "real-time priority"},
	{'s', unix.RLIMIT_STACK, 1024, "stack size (kbytes)"},
	{'t', unix.RLIMIT_CPU, 1, "processor time (seconds)"},
	{'u', unix.RLIMIT_NPROC, 1, "processes"},
	{'v', unix.RLIMIT_AS, 1024, "virtual memory (kbytes)"},
	{'x', unix.RLIMIT_LOCKS, 1, "file locks"},
}

// Limits set with ulimit are kept in shell.Limits and imposed on each program as
// it starts. The Go runtime could not start a subshell under a tight one, and
// runlow needs the session's own. Only those on file size and processor time
// bind the shell too, as soft limits, which it can undo.

func (sh *shell) limit(id int) (l unix.Rlimit, err error) {
	for _, set := range sh.Limits {
		if set.Resource == id {
			return set.Rlimit, nil
		}
	}
	err = unix.Getrlimit(id, &l)
	return l, err
}

func (sh *shell) ulimit(args []string) (status int) {
	opts, args, ok := sh.options("ulimit", args, "HSacdefilmnqrstuvx")
	if !ok {
		return 2
	}
	bare.RestoreFileLimit()
	chosen := slices.DeleteFunc(slices.Clone(resources), func(r resource) bool { return !opts.has(r.letter) && !opts.has('a') })
	if len(chosen) == 0 {
		chosen = slices.DeleteFunc(slices.Clone(resources), func(r resource) bool { return r.letter != 'f' })
	}
	if len(args) > 1 || len(args) == 1 && len(chosen) > 1 {
		return sh.misuse("ulimit: set one limit at a time")
	}
	for _, r := range chosen {
		l, err := sh.limit(r.id)
		if err == nil && len(args) == 1 {
			err = sh.setLimit(r, l, args[0], opts)
		}
		if err != nil {
			return sh.warn("ulimit: %s: %v", r.name, err)
		}
		if len(args) == 1 {
			return 0
		}
		n, shown := l.Cur, "unlimited"
		if opts.has('H') {
			n = l.Max
		}
		if n != unix.RLIM_INFINITY {
			shown = strconv.FormatUint(n/r.unit, 10)
		}
		if len(chosen) > 1 {
			shown = fmt.Sprintf("%-26s -%c %s", r.name, r.letter, shown)
		}
		status |= sh.print(shown + "\n")
	}
	return status
}

func (sh *shell) setLimit(r resource, old unix.Rlimit, value string, opts flags) error {
	n, err := strconv.ParseUint(value, 10, 64)
	switch {
	case value == "unlimited":
		n = unix.RLIM_INFINITY
	case value == "hard":
		n = old.Max
	case err != nil || n > math.MaxInt64/r.unit:
		return fmt.Errorf("%s is not a limit", value)
	default:
		n *= r.unit
	}
	l := old
	if opts.has('H') || !opts.has('S') {
		l.Max = n
	}
	if opts.has('S') || !opts.has('H') {
		l.Cur = n
	}
	var own unix.Rlimit
	if err := unix.Getrlimit(r.id, &own); err != nil {
		return err
	}
	switch {
	case l.Cur > l.Max:
		return unix.EINVAL
	case l.Max > old.Max && unix.Geteuid() != 0:
		return unix.EPERM
	case r.id == unix.RLIMIT_FSIZE || r.id == unix.RLIMIT_CPU || l.Max > own.Max:
		next := unix.Rlimit{Cur: l.Cur, Max: max(own.Max, l.Max)}
		if err := unix.Prlimit(0, r.id, &next, nil); err != nil {
			return err
		}
		if !slices.ContainsFunc(sh.FirstLimits, func(l proc.Limit) bool { return l.Resource == r.id }) {
			sh.FirstLimits = append(sh.FirstLimits, proc.Limit{Resource: r.id, Rlimit: own})
		}
	}
	sh.Limits = slices.DeleteFunc(sh.Limits, func(l proc.Limit) bool { return l.Resource == r.id })
	sh.Limits = append(sh.Limits, proc.Limit{Resource: r.id, Rlimit: l})
	return nil
}

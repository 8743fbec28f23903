package rule

import "golang.org/x/sys/unix"

// FreePrctls are the options of prctl that are not trapped: they only ask, or exec undoes them.
var FreePrctls = []uint32{
	unix.PR_SET_NAME, unix.PR_GET_NAME, unix.PR_SET_VMA, unix.PR_CAPBSET_READ, unix.PR_GET_PDEATHSIG,
	unix.PR_SET_KEEPCAPS, unix.PR_GET_KEEPCAPS, unix.PR_GET_SECCOMP, unix.PR_GET_SECUREBITS, unix.PR_GET_TIMERSLACK,
	unix.PR_SET_NO_NEW_PRIVS, unix.PR_GET_NO_NEW_PRIVS, unix.PR_GET_CHILD_SUBREAPER, unix.PR_GET_THP_DISABLE,
	unix.PR_GET_TID_ADDRESS, unix.PR_GET_AUXV, unix.PR_GET_SPECULATION_CTRL, unix.PR_GET_TAGGED_ADDR_CTRL, unix.PR_SVE_GET_VL,
}

// Prctl returns the error of an option of prctl that no session may use, or nil.
func Prctl(option int) error {
	switch option {
	case unix.PR_SET_MM:
		return unix.EPERM
	case unix.PR_SCHED_CORE: // the setting is shared with other processes
		return unix.EINVAL
	}
	return nil
}

// Seccomp refuses a filter with a listener of its own, which the kernel would allow as the monitor died.
func Seccomp(flags uint64) error {
	if flags&unix.SECCOMP_FILTER_FLAG_NEW_LISTENER != 0 {
		return unix.EBUSY
	}
	return nil
}

// ShowsMemory reports whether a file of that name in /proc/PID shows what is in the process's memory.
func ShowsMemory(name string) bool { return name == "mem" || name == "environ" }

package calls

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/untrapped"
)

// archCalls are the older forms that amd64 keeps.
func archCalls() []row {
	return []row{
		{unix.SYS_OPEN, "open", trap(opens(byPath(0)))},
		{unix.SYS_CREAT, "creat", trap(sysCreat)},
		{unix.SYS_GETDENTS, "getdents", trap(sysRead)},
		{unix.SYS_DUP2, "dup2", trap(sysDup3)},
		{unix.SYS_PIPE, "pipe", trap(func(c *call) answer { return c.pipe(0) }).once()},
		{unix.SYS_EVENTFD, "eventfd", trap(makes(object.EventfdName, false))},
		{unix.SYS_EPOLL_CREATE, "epoll_create", trap(makes("an epoll set", true)).onlyAll()},
		{unix.SYS_SIGNALFD, "signalfd", trap(sysSignalfd).onlyAll()},
		{unix.SYS_INOTIFY_INIT, "inotify_init", trap(sysInotifyInit)},
		{unix.SYS_MKDIR, "mkdir", trap(mkdirs(byPath(0))).once()},
		{unix.SYS_MKNOD, "mknod", trap(mknods(byPath(0))).once()},
		{unix.SYS_SYMLINK, "symlink", trap(symlinks(byPath(1))).once()},
		{unix.SYS_UNLINK, "unlink", trap(func(c *call) answer { return c.unlink(byPath(0), 0) }).once()},
		{unix.SYS_RMDIR, "rmdir", trap(func(c *call) answer { return c.unlink(byPath(0), unix.AT_REMOVEDIR) }).once()},
		{unix.SYS_LINK, "link", trap(links(byPath(0), byPath(1))).once()},
		{unix.SYS_RENAME, "rename", trap(renames(byPath(0), byPath(1))).once()},
		{unix.SYS_ACCESS, "access", trap(accesses(byPath(0))).lookup(untrapped.Access(1))},
		{unix.SYS_STAT, "stat", trap(on(byPath(0), 0, doStat)).lookup(untrapped.Lookup())},
		{unix.SYS_LSTAT, "lstat", trap(on(byPath(0).ending(resolve.NoFollow), 0, doStat)).lookup(untrapped.Lookup())},
		{unix.SYS_READLINK, "readlink", trap(readlinks(byPath(0))).lookup(untrapped.Lookup())},
		{unix.SYS_CHMOD, "chmod", trap(on(byPath(0), 0, doChmod))},
		{unix.SYS_CHOWN, "chown", trap(on(byPath(0), 0, doChown))},
		{unix.SYS_LCHOWN, "lchown", trap(on(byPath(0).ending(resolve.NoFollow), 0, doChown))},
		{unix.SYS_UTIME, "utime", trap(setsTimes(byPath(0), readSeconds))},
		{unix.SYS_UTIMES, "utimes", trap(setsTimes(byPath(0), readTimevals))},
		{unix.SYS_FUTIMESAT, "futimesat", trap(setsTimes(byPathAt(0), readTimevals))},
		{unix.SYS_FORK, "fork", trap(sysClone)},
		{unix.SYS_VFORK, "vfork", trap(sysClone)},
		{unix.SYS_EPOLL_WAIT, "epoll_wait", pollsInMillis()},
		{unix.SYS_ALARM, "alarm", trap(sysTune).onlyAll()},
		{unix.SYS_ARCH_PRCTL, "arch_prctl", allow()},
		{unix.SYS_GETPGRP, "getpgrp", allow()},
		{unix.SYS_PAUSE, "pause", allow()},
		{unix.SYS_POLL, "poll", allow()},
		{unix.SYS_SELECT, "select", allow()},
		{unix.SYS_TIME, "time", allow()},
		{unix.SYS_URETPROBE, "uretprobe", allow()},
	}
}

func sysCreat(c *call) answer {
	return c.openCall(byPath(0), unix.O_CREAT|unix.O_WRONLY|unix.O_TRUNC, uint32(c.args[1]))
}

func readSeconds(c *call, addr uint64) ([2]unix.Timespec, error) {
	var times unix.Utimbuf
	err := c.load(addr, kernel.Bytes(&times))
	return [2]unix.Timespec{{Sec: times.Actime}, {Sec: times.Modtime}}, err
}

func readTimevals(c *call, addr uint64) ([2]unix.Timespec, error) {
	times, err := readTimespecs(c, addr)
	for i := range times {
		if err == nil && uint64(times[i].Nsec) >= 1e6 {
			err = unix.EINVAL
		}
		times[i].Nsec *= 1e3
	}
	return times, err
}

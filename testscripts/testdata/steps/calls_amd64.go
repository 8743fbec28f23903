package main

import "golang.org/x/sys/unix"

// olderCalls are the forms that only amd64 has.
var olderCalls = map[string]step{
	"open":      opens(raw(unix.SYS_OPEN, text, unix.O_CLOEXEC)),
	"creat":     opens(raw(unix.SYS_CREAT, text, 0o644)),
	"dup2":      opens(raw(unix.SYS_DUP2, fd, num)),
	"getdents":  raw(unix.SYS_GETDENTS, fd, buf, size),
	"access":    raw(unix.SYS_ACCESS, text, unix.R_OK),
	"readlink":  raw(unix.SYS_READLINK, text, buf, size),
	"mkdir":     raw(unix.SYS_MKDIR, text, 0o755),
	"mknod":     raw(unix.SYS_MKNOD, text, unix.S_IFREG|0o644, 0),
	"symlink":   raw(unix.SYS_SYMLINK, text, text),
	"link":      raw(unix.SYS_LINK, text, text),
	"rename":    raw(unix.SYS_RENAME, text, text),
	"unlink":    raw(unix.SYS_UNLINK, text),
	"rmdir":     raw(unix.SYS_RMDIR, text),
	"stat":      raw(unix.SYS_STAT, text, buf),
	"lstat":     raw(unix.SYS_LSTAT, text, buf),
	"chmod":     raw(unix.SYS_CHMOD, text, 0o600),
	"chown":     raw(unix.SYS_CHOWN, text, ownUID, -1),
	"lchown":    raw(unix.SYS_LCHOWN, text, ownUID, -1),
	"utime":     raw(unix.SYS_UTIME, text, buf),
	"utimes":    raw(unix.SYS_UTIMES, text, buf),
	"futimesat": raw(unix.SYS_FUTIMESAT, cwd, text, buf),
}

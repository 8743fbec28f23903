package main

import "golang.org/x/sys/unix"

// getpid32 is getpid by the i386 ABI.
func getpid32() int32

func init() {
	const x32 = 0x40000000
	attempts["x32"] = raw(x32 | unix.SYS_GETPID)
	attempts["i386"] = func() error {
		if r := getpid32(); r < 0 {
			return unix.Errno(-r)
		}
		return nil
	}
	attempts["modify_ldt"] = raw(unix.SYS_MODIFY_LDT, 0, 0, 0)
	attempts["iopl"] = raw(unix.SYS_IOPL, 4)
	attempts["ioperm"] = raw(unix.SYS_IOPERM, 0, 0, 0)
}

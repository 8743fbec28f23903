package kernel

import (
	"fmt"
	"slices"
	"unsafe"

	"golang.org/x/sys/unix"
)

// IDs are a thread's four user or group IDs.
type IDs struct{ Real, Effective, Saved, FS uint32 }

// Credentials decide what a thread may do to files and other processes.
type Credentials struct {
	User, Group          IDs
	Groups               []uint32
	Effective, Permitted uint64 // capabilities
}

// Equal reports whether c and d give the same rights.
func (c *Credentials) Equal(d *Credentials) bool {
	return c.User == d.User && c.Group == d.Group && c.Effective == d.Effective &&
		c.Permitted == d.Permitted && slices.Equal(c.Groups, d.Groups)
}

// Has reports whether a capability is in effect.
func (c *Credentials) Has(capability int) bool { return c.Effective&(1<<capability) != 0 }

// ForAccess returns the rights that access(2) tests: those of the real IDs.
func (c Credentials) ForAccess() *Credentials {
	c.User.FS, c.Group.FS, c.Effective = c.User.Real, c.Group.Real, 0
	if c.User.Real == 0 {
		c.Effective = c.Permitted
	}
	return &c
}

// Assume gives the calling thread, whose own credentials are self, the rights
// of c. Its real and saved IDs stay, so self.Assume(self) takes it back.
func (c *Credentials) Assume(self *Credentials) error {
	const keep = ^uintptr(0)
	var groups unsafe.Pointer
	if len(c.Groups) > 0 {
		groups = unsafe.Pointer(&c.Groups[0])
	}
	var failed unix.Errno
	step := func(_, _ uintptr, errno unix.Errno) {
		if failed == 0 {
			failed = errno
		}
	}
	step(0, 0, setCapabilities(self.Permitted, self.Permitted))
	if self.Has(unix.CAP_SETGID) {
		step(unix.RawSyscall(unix.SYS_SETGROUPS, uintptr(len(c.Groups)), uintptr(groups), 0))
	}
	step(unix.RawSyscall(unix.SYS_SETRESGID, keep, uintptr(c.Group.Effective), keep))
	step(unix.RawSyscall(unix.SYS_SETFSGID, uintptr(c.Group.FS), 0, 0))
	step(unix.RawSyscall(unix.SYS_SETRESUID, keep, uintptr(c.User.Effective), keep))
	if c.User.FS != c.User.Effective {
		step(0, 0, setCapabilities(self.Permitted, self.Permitted))
		step(unix.RawSyscall(unix.SYS_SETFSUID, uintptr(c.User.FS), 0, 0))
	}
	step(0, 0, setCapabilities(c.Effective&self.Permitted, self.Permitted))
	if failed != 0 {
		return fmt.Errorf("taking the rights of user %d: %w", c.User.FS, failed)
	}
	return nil
}

func setCapabilities(effective, permitted uint64) unix.Errno {
	header := unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}
	data := [2]unix.CapUserData{
		{Effective: uint32(effective), Permitted: uint32(permitted)},
		{Effective: uint32(effective >> 32), Permitted: uint32(permitted >> 32)},
	}
	_, _, errno := unix.RawSyscall(unix.SYS_CAPSET, uintptr(unsafe.Pointer(&header)), uintptr(unsafe.Pointer(&data)), 0)
	return errno
}

// RenounceUnused takes from the calling thread the capabilities that are permitted and not in effect.
func RenounceUnused() error {
	header := unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}
	var data [2]unix.CapUserData
	if err := unix.Capget(&header, &data[0]); err != nil || data[0].Permitted == data[0].Effective {
		return err
	}
	data[0].Permitted, data[1].Permitted = data[0].Effective, data[1].Effective
	return unix.Capset(&header, &data[0])
}

// Renounce takes one of the first 32 capabilities from the calling thread.
// With no_new_privs, nothing that the thread starts can regain it.
func Renounce(capability int) error {
	header := unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}
	var data [2]unix.CapUserData
	bit := uint32(1) << capability
	if err := unix.Capget(&header, &data[0]); err != nil || data[0].Permitted&bit == 0 {
		return err
	}
	if data[0].Effective&(1<<unix.CAP_SETPCAP) != 0 {
		if err := unix.Prctl(unix.PR_CAPBSET_DROP, uintptr(capability), 0, 0, 0); err != nil {
			return err
		}
	}
	data[0].Effective &^= bit
	data[0].Permitted &^= bit
	data[0].Inheritable &^= bit
	return unix.Capset(&header, &data[0])
}

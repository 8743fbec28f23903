package kernel

import "golang.org/x/sys/unix"

// The kinds of Owner.
const (
	ThreadOwner  = 0 // F_OWNER_TID
	ProcessOwner = 1 // F_OWNER_PID
	GroupOwner   = 2 // F_OWNER_PGRP
)

// An Owner is who gets an open file's SIGIO and SIGURG. Its ID is 0 if there is none, or it has ended.
type Owner struct{ Kind, ID int32 }

// OwnerOf is fcntl's F_GETOWN_EX.
func OwnerOf(fd int) (Owner, error) {
	var o Owner
	_, err := result(unix.Syscall(unix.SYS_FCNTL, uintptr(fd), unix.F_GETOWN_EX, uintptr(pointer(Bytes(&o)))))
	return o, err
}

package noninterference

import (
	"fmt"
	"math/rand/v2"
	"unsafe"

	"golang.org/x/sys/unix"
)

// makeIPC makes the objects outside the session, since they would outlive it.
func makeIPC(r *run) {
	key := uintptr(1<<30 + rand.IntN(1<<30))
	r.values["key"], r.values["queue"] = fmt.Sprint(key), fmt.Sprint("ixlab-test-", key)
	const fresh = unix.IPC_CREAT | unix.IPC_EXCL | 0o600
	for _, kind := range []struct {
		get, control uintptr
		size, flags  uintptr
	}{
		{unix.SYS_SHMGET, unix.SYS_SHMCTL, 4096, fresh},
		{unix.SYS_SEMGET, unix.SYS_SEMCTL, 2, fresh},
		{unix.SYS_MSGGET, unix.SYS_MSGCTL, fresh, 0},
	} {
		id, _, errno := unix.Syscall(kind.get, key, kind.size, kind.flags)
		if errno != 0 {
			r.t.Fatal(errno)
		}
		r.after = append(r.after, func() { _, _, _ = unix.Syscall(kind.control, id, unix.IPC_RMID, unix.IPC_RMID) })
	}
	name := append([]byte(r.values["queue"]), 0)
	r.after = append(r.after, func() { _, _, _ = unix.Syscall(unix.SYS_MQ_UNLINK, uintptr(unsafe.Pointer(&name[0])), 0, 0) })
}

var _ = register(way{
	name:    "ipc",
	prepare: makeIPC,
	objects: []object{
		{`shmid=shmget @key 0 0; segment=shmat $shmid 0 {SHM_RDONLY|SHM_RDONLY|0}`, "shmid segment"},
		{`sems=semget @key 0 0; semop $sems [u16:0,u16:300,u16:0] 1`, "sems"},
		{`msgs=msgget @key 0; msgsnd $msgs [1,"one"] 3 0; msgsnd $msgs [2,"two"] 3 0`, "msgs"},
		{`mq=mq_open "@queue" O_RDWR+O_CREAT+O_NONBLOCK 0600 [0,4,64,z40]; mq_timedsend $mq "one" 3 0 0`, "mq:fd,in"},
	},
	acts: `
		_m=shmat $shmid 0 {0|SHM_RDONLY}; mprotect $_m PAGE PROT_READ+PROT_WRITE; copy $_m "~/16" 16; shmdt !_m
		{copy $segment "~/16" 16|shmdt !segment}
		{semop $sems [u16:0,u16:1+~,u16:IPC_NOWAIT] 1|semtimedop $sems [u16:0,u16:~*-1,u16:IPC_NOWAIT] 1 0|semctl $sems 0 SETVAL ~}
		msgsnd $msgs [1+~,"~/16"] 16 IPC_NOWAIT
		msgrcv $msgs <z72> 64 1+~%2 IPC_NOWAIT
		mq_timedsend $mq "~/16" 16 ~%30 0
		{mq_getsetattr $mq [O_NONBLOCK,z56] 0|mq_timedreceive $mq <z64> 64 0 0|mq_notify $mq [~,u32:40+~%2,u32:SIGEV_SIGNAL,z48]|mq_unlink "@queue"}
	`,
	looks: `
		copy <z64> $segment 64
		shmctl $shmid IPC_STAT [z128]
		semctl $sems 0 GETVAL
		msgrcv $msgs <z72> 64 0 IPC_NOWAIT
		msgctl $msgs IPC_STAT [z128]
		mq_timedreceive $mq <z64> 64 <z4> 0
		mq_getsetattr $mq 0 <z64>
	`,
})

package main

// Routes through System V and POSIX IPC. The test runs them in an IPC namespace
// of their own, which takes every object away with it.

import "golang.org/x/sys/unix"

const key = 0x6978

func segment() int { return must(unix.SysvShmGet(key, page, unix.IPC_CREAT|0o600)) }

func queue() uintptr { return uintptr(must(sys(unix.SYS_MSGGET, key, unix.IPC_CREAT|0o600))) }

func semaphores() uintptr {
	return uintptr(must(sys(unix.SYS_SEMGET, key, size, unix.IPC_CREAT|0o600)))
}

type message struct {
	kind int64
	body [size]byte
}

type semaphoreOp struct {
	index     uint16
	change, _ int16
}

const getAll, setAll = 13, 17 // commands of semctl

// id is that of the route's object, found while the process is low.
var id uintptr

func readSemaphores() (b []byte, err error) {
	values := new([size]uint16)
	_, err = sys(unix.SYS_SEMCTL, id, 0, getAll, address(values))
	for _, v := range values {
		b = append(b, byte(v))
	}
	return b, err
}

func init() {
	findSegment, findQueue, findSemaphores := func() { id = uintptr(segment()) }, func() { id = queue() }, func() { id = semaphores() }
	attachToRead := func() { mapped = must(unix.SysvShmAttach(segment(), 0, unix.SHM_RDONLY)) }
	family("ipc", map[string]route{
		"shm": {
			prepare: attachToRead, before: findSegment, receive: load,
			send: func(s []byte) (err error) {
				if mapped, err = unix.SysvShmAttach(int(id), 0, 0); err != nil {
					return err
				}
				return store(s)
			},
		},
		"shm_attached_before": byChild(asFork, func() []byte { return must(unix.SysvShmAttach(segment(), 0, 0)) }),
		"shm_key": {
			send:    func(s []byte) error { return errorOf(unix.SysvShmGet(int(toNumber(s)), page, unix.IPC_CREAT|0o600)) },
			receive: func() ([]byte, error) { return field("/proc/sysvipc/shm", "\n", 10) },
		},
		"msg": {
			prepare: findQueue, before: findQueue,
			send: func(s []byte) error {
				return errorOf(sys(unix.SYS_MSGSND, id, address(&message{1, [size]byte(s)}), size))
			},
			receive: func() ([]byte, error) {
				m := new(message)
				return m.body[:], errorOf(sys(unix.SYS_MSGRCV, id, address(m), size, 0, unix.IPC_NOWAIT))
			},
		},
		"semctl": {
			prepare: findSemaphores, before: findSemaphores, receive: readSemaphores,
			send: func(s []byte) error {
				return errorOf(sys(unix.SYS_SEMCTL, id, 0, setAll, address(&[size]uint16{uint16(s[0]), uint16(s[1]), uint16(s[2]), uint16(s[3])})))
			},
		},
		"semop": {
			prepare: findSemaphores, before: findSemaphores, receive: readSemaphores,
			send: func(s []byte) error {
				ops := new([size]semaphoreOp)
				for i, c := range s {
					ops[i] = semaphoreOp{index: uint16(i), change: int16(c)}
				}
				return errorOf(sys(unix.SYS_SEMOP, id, address(ops), size))
			},
		},
		"mq": {
			prepare: func() {
				attributes := &[8]int64{1: 1, 2: size} // one message, of this size
				shareOne(must(sys(unix.SYS_MQ_OPEN, text("probe"), unix.O_RDWR|unix.O_CREAT|unix.O_NONBLOCK, 0o600, address(attributes))))
			},
			send: func(s []byte) error { return errorOf(sys(unix.SYS_MQ_TIMEDSEND, far, address(&s[0]), size)) },
			receive: func() ([]byte, error) {
				b := private()
				return b, errorOf(sys(unix.SYS_MQ_TIMEDRECEIVE, near, address(&b[0]), size))
			},
		},
	})
}

package noninterference

import (
	"fmt"
	"math/rand/v2"

	"golang.org/x/sys/unix"
)

// System V memory that the session makes, at bottom or above.
var _ = register(way{
	name: "segments",
	prepare: func(r *run) {
		key := 1<<30 + rand.IntN(1<<30)
		r.values["later"] = fmt.Sprint(key)
		r.after = append(r.after, func() { // a public one outlives the session
			if id, err := unix.SysvShmGet(key, 0, 0); err == nil {
				_, _ = unix.SysvShmCtl(id, unix.IPC_RMID, nil)
			}
		})
	},
	objects: []object{
		{`own=shmget 0 PAGE 0600; ownmemory=shmat $own 0 {0|SHM_RDONLY}; shmctl $own IPC_RMID 0`, "own ownmemory"},
	},
	acts: `
		_m=shmat $own 0 0; copy $_m "~/16" 16; shmdt !_m
		_k=shmget @later 16+~ IPC_CREAT+0600; _m=shmat $_k 0 0; copy $_m "~/16" 16
	`,
	looks: `
		copy <z64> $ownmemory 64
		_k=shmget @later 0 0; _m=shmat $_k 0 SHM_RDONLY; copy <z64> $_m 64
	`,
})

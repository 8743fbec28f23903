package noninterference

// A struct flock is a type, a whence, padding, a start, a length and a process.
var _ = register(way{
	name:    "locks",
	prepare: plantFiles,
	objects: []object{
		{`locked=openat AT_FDCWD "e/a" {O_RDWR|O_RDONLY}; other=openat AT_FDCWD "e/a" O_RDWR`, "locked:fd,lockable other:lockable"},
		{`memlock=memfd_create "lock" 0`, "memlock:fd,lockable"},
	},
	acts: `
		fcntl $lockable {F_SETLK|F_OFD_SETLK} [u16:{F_RDLCK|F_WRLCK},z6,~,1+~,0]
		fcntl $lockable {F_SETLK|F_OFD_SETLK} [u16:F_UNLCK,z6,~,1+~%20,0]
		flock $lockable LOCK_NB+{LOCK_SH|LOCK_EX|LOCK_SH+~%2|LOCK_UN}
	`,
	looks: `
		fcntl $lockable {F_GETLK|F_OFD_GETLK} <u16:F_WRLCK,z6,0,0,0>
		flock $lockable LOCK_NB+LOCK_SH
	`,
})

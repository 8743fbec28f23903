package noninterference

// The first process is frozen, and reads a line in place of what has risen.
// That a stream has risen shows, as a refusal would; the line must not differ.
var _ = register(way{
	name:    "withhold",
	options: []string{"--withhold"},
	objects: []object{
		{`told.r:0,told.w:4=pipe2 <z8> O_NONBLOCK`, "told.r:heard told.w:said"},
		{`tool.a:0,tool.b:4=socketpair AF_UNIX SOCK_STREAM+SOCK_NONBLOCK 0 <z8>`, "tool.a:heard tool.b:said"},
	},
	acts: `
		write $said "~/16" 1+~%15
		prctl PR_SET_NAME "~/8"; write $said "~/16" 1+~%15
		_f=openat AT_FDCWD "~/8" O_CREAT+O_RDWR 0644; read $_f <z8> 8; write $said "~/16" 1+~%15
		mkdirat AT_FDCWD "~/8" 0755; write $said "~/16" 1+~%15
	`,
	looks: `
		read $heard <z128> 128; read $heard <z128> 128
		readv $heard [<z8>,8,<z128>,128] 2
		recvfrom $heard <z128> 128 {0|MSG_PEEK} 0 0
		recvmsg $heard [0,0,[<z128>,128],1,0,0,0] 0
	`,
})

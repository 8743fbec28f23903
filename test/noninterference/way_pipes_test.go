package noninterference

var _ = register(way{
	name: "pipes",
	objects: []object{
		{`pipe.r:0,pipe.w:4=pipe2 <z8> O_NONBLOCK+{0|0|O_DIRECT}`, "pipe.r:fd,in,inode,piped,drain pipe.w:fd,out,inode,piped,fill"},
		{`full.r:0,full.w:4=pipe2 <z8> O_NONBLOCK; write $full.w "0123456789abcdefghijklmnopqrstuvwxyz" #`, "full.r:fd,in,piped,drain full.w:fd,out,piped,fill"},
		{`mknodat AT_FDCWD "fifo" S_IFIFO+0600 0; fifo=openat AT_FDCWD "fifo" O_RDWR+O_NONBLOCK`, "fifo:fd,in,out,inode,piped,drain,fill"},
		{`slow.r:0,slow.w:4=pipe <z8>`, "slow.r slow.w"},
	},
	acts: `
		vmsplice $fill [["~/16"],1+~%15] 1 SPLICE_F_NONBLOCK
		tee $drain $fill 1+~%20 SPLICE_F_NONBLOCK
		fcntl $piped F_SETPIPE_SZ PAGE+~%2*PAGE
		_m=mmap 0 8*PAGE PROT_READ MAP_PRIVATE+MAP_ANONYMOUS -1 0; write $fill $_m PAGE+~%8*PAGE
		write $slow.w "~/16" 1+~%15
	`,
	looks: `
		vmsplice $drain [<z64>,64] 1 SPLICE_F_NONBLOCK
		fcntl $piped F_GETPIPE_SZ
		_m=mmap 0 64*PAGE PROT_READ MAP_PRIVATE+MAP_ANONYMOUS -1 0; write $fill $_m 64*PAGE
		ioctl $slow.w FIONREAD <z4>
	`,
	sleeps: `
		{read $slow.r <z64> 64|readv $slow.r [<z64>,64] 1|vmsplice $slow.r [<z64>,64] 1 0}
		ppoll <u32:$drain,u16:POLLIN,u16:0> 1 0 0 8
	`,
})

package noninterference

// Calls that apply to descriptors of many kinds. The classes are fd for all, in
// and out for those that can be read and written, and inode for those whose
// inode is the run's own.
var _ = register(way{
	name:   "descriptors",
	common: true,
	acts: `
		write $out "~/64" {8|1+~%60}
		write $out [z64] 1+~%60
		writev $out [["~/16"],1+~%15,["~/8"],8] 2
		pwritev2 $out [["~/16"],16] 1 -1 -1 {0|RWF_APPEND}
		read $in <z64> 1+~%20
		readv $in [<z64>,1+~%20] 1
		preadv2 $in [<z64>,1+~%20] 1 -1 -1 0
		{sendfile $out $in 0 1+~%20|splice $in 0 $out 0 1+~%20 SPLICE_F_NONBLOCK}
		_s=openat AT_FDCWD "@secret" O_RDONLY; {sendfile $out $_s 0 16|splice $_s 0 $out 0 16 SPLICE_F_NONBLOCK}; close !_s
		close !fd
		_t=dup $out; close $_t; write !_t "~/16" 16
		_t={dup $fd|fcntl $fd F_DUPFD 20+~%20|dup2 $fd 20+~%20|dup3 $fd 20+~%20 O_CLOEXEC}
		fcntl $fd F_SETFL O_NONBLOCK+~%2*{O_APPEND|O_NOATIME}
		fcntl $fd F_SETSIG 40+~%2
		fcntl $fd {F_SETOWN @me|F_SETOWN_EX [u32:F_OWNER_PID,u32:@me]}
		fchmod $inode 0700+~%64
		fchown $inode -1 61000+~%50
		utimensat $inode 0 [~,~,~,~] 0
		fsetxattr $inode {"user.a"|"user.~/8"} "~/16" 1+~%15 0
		fremovexattr $inode "user.a"
	`,
	looks: `
		read $in <z256> 256
		readv $in [<z8>,8,<z200>,200] 2
		_t=dup $in; close !_t; _t=pidfd_open @me 0; read $_t <z8> 8; close !_t; read $in <z256> 256
		ioctl $fd FIONREAD <z4>
		ioctl $fd TIOCOUTQ <z4>
		write $out "low side" 8
		fstat $fd <z144>
		statx $fd "" AT_EMPTY_PATH STATX_BASIC_STATS <z256>
		fcntl $fd {F_GETFL|F_GETSIG|F_GETFD}
		lseek $fd 0 SEEK_CUR
		{poll <u32:$fd,u16:POLLIN+POLLOUT+POLLRDHUP,u16:0> 1 0|ppoll <u32:$fd,u16:POLLIN+POLLOUT,u16:0> 1 [0,0] 0 8}
		readlinkat AT_FDCWD "/proc/self/fd/$fd" <z256> 256
		_fdinfo=openat AT_FDCWD "/proc/{self|self|@H}/fdinfo/$fd" O_RDONLY; read $_fdinfo <z2000> 2000; close !_fdinfo
		_t=openat AT_FDCWD "/proc/self/fd/$inode" O_RDONLY+O_NONBLOCK; read $_t <z256> 256; close !_t
		fgetxattr $inode "user.a" <z64> 64
		flistxattr $inode <z256> 256
	`,
})

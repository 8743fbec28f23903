package noninterference

// Calls on any socket. The classes are sock, inet, and tcp.
var _ = register(way{
	name:   "sockets",
	common: true,
	acts: `
		sendto $sock "~/64" {16|1+~%60} MSG_DONTWAIT+{0|0|MSG_MORE|MSG_OOB} 0 0
		{sendmsg $sock [0,0,[["~/16"],16],1,0,0,0] MSG_DONTWAIT|sendmmsg $sock [0,0,[["~/16"],16],1,0,0,0,0] 1 MSG_DONTWAIT}
		recvfrom $sock <z64> 1+~%20 MSG_DONTWAIT+{0|MSG_PEEK|MSG_TRUNC} 0 0
		recvmmsg $sock [0,0,0,0,0,0,0,0,z192] 1+~%3 MSG_DONTWAIT 0
		setsockopt $sock SOL_SOCKET {SO_RCVLOWAT|SO_PEEK_OFF|SO_PRIORITY} [u32:1+~%6] 4
		setsockopt $sock SOL_SOCKET {SO_RCVBUF|SO_SNDBUF} [u32:8000+~] 4
		setsockopt $sock SOL_SOCKET SO_RCVTIMEO [1000+~,0] 16
		shutdown $sock {SHUT_WR|~%3}
		setsockopt $inet IPPROTO_IP {IP_TTL|IP_TOS} [u32:4+~%30*4] 4
		setsockopt $inet IPPROTO_IP {IP_RECVERR|IP_RECVTTL|IP_RECVTOS} [u32:1] 4
		setsockopt $inet SOL_SOCKET SO_TIMESTAMPING [u32:SOF_TIMESTAMPING_TX_SOFTWARE+SOF_TIMESTAMPING_SOFTWARE] 4
		connect $inet [u16:AF_UNSPEC,z14] 16
		setsockopt $inet IPPROTO_UDP UDP_SEGMENT [u32:2+~%6] 4
		setsockopt $tcp IPPROTO_TCP {TCP_KEEPIDLE|TCP_MAXSEG} [u32:500+~] 4
	`,
	looks: `
		recvfrom $sock <z256> 256 MSG_DONTWAIT+{0|MSG_PEEK|MSG_OOB} 0 0
		{recvmsg $sock [0,0,[<z256>,256],1,<z128>,128,0] MSG_DONTWAIT|recvmmsg $sock [0,0,[<z256>,256],1,<z128>,128,0,0] 1 MSG_DONTWAIT 0}
		getsockopt $sock SOL_SOCKET {SO_RCVLOWAT|SO_PEEK_OFF|SO_PRIORITY|SO_RCVBUF|SO_SNDBUF|SO_RCVTIMEO|SO_ERROR} <z16> <u32:16>
		getsockopt $sock SOL_SOCKET SO_MEMINFO <z36> <u32:36>
		{getsockname|getpeername} $sock <z110> <u32:110>
		ioctl $sock {SIOCOUTQNSD|SIOCATMARK} <z4>
		recvmsg $inet [0,0,[<z256>,256],1,0,0,0] MSG_DONTWAIT+MSG_ERRQUEUE
		getsockopt $inet IPPROTO_IP {IP_TTL|IP_TOS} <z4> <u32:4>
		getsockopt $tcp IPPROTO_TCP {TCP_KEEPIDLE|TCP_MAXSEG} <z4> <u32:4>
		getsockopt $tcp IPPROTO_TCP TCP_INFO <z232> <u32:232>
	`,
})

var _ = register(way{
	name:    "unix",
	prepare: plantFiles,
	objects: []object{
		{
			`near:0,far:4=socketpair AF_UNIX SOCK_NONBLOCK+{SOCK_STREAM|SOCK_DGRAM|SOCK_SEQPACKET} 0 <z8>; write $far "0123456789abcdefghijklmnopqrstuvwxyz" {0|#}`,
			"near:fd,in,out,inode,sock,local far:fd,in,out,sock,local",
		},
		{
			`door=socket AF_UNIX SOCK_STREAM+SOCK_NONBLOCK 0; bind $door [u16:AF_UNIX,"d/door"] #; listen $door 8; ` +
				`caller=socket AF_UNIX SOCK_STREAM+SOCK_NONBLOCK 0`,
			"door:fd,sock caller:fd,out,sock,local",
		},
		{
			`box=socket AF_UNIX SOCK_DGRAM+SOCK_NONBLOCK 0; bind $box [u16:AF_UNIX,"d/box"] #; poster=socket AF_UNIX SOCK_DGRAM+SOCK_NONBLOCK 0`,
			"box:fd,in,sock poster:fd,sock,local",
		},
		{`wait.r:0,wait.w:4=socketpair AF_UNIX SOCK_STREAM 0 <z8>`, "wait.r wait.w"},
	},
	acts: `
		bind $local [u16:AF_UNIX,"{e|blind}/~/8"] #
		_t=memfd_create "~/8" 0; write $_t "~/8" 8; sendmsg $local [0,0,[["x"],1],1,[20,u32:SOL_SOCKET,u32:SCM_RIGHTS,u32:$_t,z4],24,0] MSG_DONTWAIT; close !_t
		connect $caller [u16:AF_UNIX,"d/door"] #
		listen $door 1+~%8
		sendto $poster "~/16" 1+~%15 MSG_DONTWAIT [u16:AF_UNIX,"d/box"] #
		connect $poster {[u16:AF_UNIX,"d/box"]|[u16:AF_UNSPEC]} #
		write $wait.w "~/16" 1+~%15
	`,
	looks: `
		_t:16=recvmsg $local [0,0,[<z64>,64],1,<z24>,24,0] MSG_DONTWAIT; readlinkat AT_FDCWD "/proc/self/fd/$_t" <z64> 64; pread64 $_t <z64> 64 0; close !_t
		_t={accept $door <z110> <u32:110>|accept4 $door <z110> <u32:110> 0}; recvfrom $_t <z64> 64 MSG_DONTWAIT 0 0; close !_t
		recvfrom $box <z64> 64 MSG_DONTWAIT <z110> <u32:110>
		ioctl $wait.w TIOCOUTQ <z4>
		_m=mmap 0 128*PAGE PROT_READ MAP_PRIVATE+MAP_ANONYMOUS -1 0; sendto $local $_m 128*PAGE MSG_DONTWAIT 0 0
	`,
	sleeps: `
		{recvfrom $wait.r <z64> 64 0 0 0|recvmsg $wait.r [0,0,[<z64>,64],1,0,0,0] 0}
	`,
})

package noninterference

var _ = register(way{
	name: "terminals",
	objects: []object{{
		`master=openat AT_FDCWD "/dev/ptmx" O_RDWR+O_NOCTTY+O_NONBLOCK; ioctl $master TIOCSPTLCK [u32:0]; ` +
			`slave=ioctl $master TIOCGPTPEER O_RDWR+O_NOCTTY+O_NONBLOCK`,
		"master:fd,in,out,tty slave:fd,in,out,tty",
	}},
	acts: `
		write $tty ["~/16",u8:10] 17
		ioctl $tty {TCSETS|TCSETSF} [u32:0,u32:0,u32:CS8+CREAD,u32:{0|ECHO},u8:0,"~/5",u8:0,u8:1,"~/12"]
		ioctl $tty TIOCSWINSZ [u16:~,u16:~,u16:~,u16:~]
		ioctl $tty TCFLSH ~%3
		ioctl $tty TCSBRK ~%2
		ioctl $tty TCXONC ~%4
		ioctl $master TIOCPKT [u32:{1|~%2}]
	`,
	looks: `
		ioctl $tty TCGETS <z64>
		ioctl $tty TIOCGWINSZ <z8>
		ioctl $tty {TIOCGPKT|TIOCGEXCL|TIOCGETD} <z4>
	`,
})

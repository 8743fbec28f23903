package noninterference

import (
	"fmt"

	"golang.org/x/sys/unix"

	"ixlab/test/testenv"
)

// loopback returns a socket of the test's at 127.0.0.host, and its port, or -1 if that is taken.
func (r *run) loopback(kind int, host byte, port int) (fd, bound int) {
	fd, err := unix.Socket(unix.AF_INET, kind|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	testenv.OK(r.t, err)
	if err := unix.Bind(fd, &unix.SockaddrInet4{Addr: [4]byte{127, 0, 0, host}, Port: port}); err != nil {
		unix.Close(fd)
		if port == 0 {
			r.t.Fatal(err)
		}
		return -1, 0
	}
	own, err := unix.Getsockname(fd)
	testenv.OK(r.t, err)
	return fd, own.(*unix.SockaddrInet4).Port
}

// serve starts a server at 127.0.0.1 and another at 127.0.0.2, on the port
// @name. What reaches those that are public is compared.
func (r *run) serve(name string, kind int, public [2]bool) {
	var servers [2]int
	for {
		var port int
		servers[0], port = r.loopback(kind, 1, 0)
		if servers[1], _ = r.loopback(kind, 2, port); servers[1] >= 0 {
			r.values[name] = fmt.Sprint(port)
			break
		}
		unix.Close(servers[0])
	}
	for i, fd := range servers {
		if kind == unix.SOCK_STREAM {
			testenv.OK(r.t, unix.Listen(fd, 64))
		}
		r.after = append(r.after, func() {
			if public[i] {
				r.saw(fmt.Sprintf("the server at 127.0.0.%d:@%s", i+1, name), arrivals(fd, kind)...)
			}
			unix.Close(fd)
		})
	}
}

// arrivals returns each datagram that waits at fd, or all that each connection sent.
func arrivals(fd, kind int) (all [][]byte) {
	for {
		from := fd
		if kind == unix.SOCK_STREAM {
			var err error
			if from, _, err = unix.Accept4(fd, unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC); err != nil {
				return all
			}
		}
		buffer := make([]byte, 4096)
		n, err := unix.Read(from, buffer)
		if from != fd {
			unix.Close(from)
		} else if err != nil {
			return all
		}
		all = append(all, buffer[:max(n, 0)])
	}
}

// hold keeps a port for the session's own server, so that it is never a stranger's.
func (r *run) hold(name string, kind int) {
	fd, port := r.loopback(kind, 1, 0)
	testenv.OK(r.t, unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1))
	r.values[name] = fmt.Sprint(port)
	r.after = append(r.after, func() { unix.Close(fd) })
}

// Addresses. The kernel takes 0.0.0.0 for the sender's own loopback address.
const (
	anyHost = `{u8:127,z2,u8:1|u8:127,z2,u8:1|u8:127,z2,u8:2|z4},z8] 16`
	toTCP   = `[u16:AF_INET,be16:@tcp,` + anyHost
	toUDP   = `[u16:AF_INET,be16:@udp,` + anyHost
	toUDP6  = `[u16:AF_INET6,be16:@udp,z14,u16:0xffff,{u8:127,z2,u8:1|u8:127,z2,u8:2|z4},z4] 28`
	ownHost = `[u16:AF_INET,z2,u8:127,z2,u8:{1|2|2},z8] 16`
	ownTCP  = `[u16:AF_INET,be16:@owntcp,u8:127,z2,u8:1,z8] 16`
	ownUDP  = `[u16:AF_INET,be16:@ownudp,u8:127,z2,u8:1,z8] 16`
)

// anyReports asks the kernel for one of its reports on what a socket sends.
func anyReports(socket string) string {
	return "setsockopt " + socket + " {IPPROTO_IP IP_RECVERR [u32:1]|" +
		"SOL_SOCKET SO_TIMESTAMPING [u32:SOF_TIMESTAMPING_TX_SOFTWARE+SOF_TIMESTAMPING_SOFTWARE]} 4"
}

// Servers outside the session, of which media clears those at 127.0.0.1 for the secret.
var _ = register(way{
	name:   "media",
	tables: map[string]string{"media": "127.0.0.1:@tcp secret\n127.0.0.1:@udp secret"},
	prepare: func(r *run) {
		r.serve("tcp", unix.SOCK_STREAM, [2]bool{false, true})
		r.serve("udp", unix.SOCK_DGRAM, [2]bool{false, true})
	},
	objects: []object{
		{`stream=socket AF_INET SOCK_STREAM+SOCK_NONBLOCK 0; ` + anyReports("$stream") + `; connect $stream ` + toTCP, "stream:fd,out,sock,inet,tcp"},
		{`gram=socket AF_INET SOCK_DGRAM+SOCK_NONBLOCK 0; ` + anyReports("$gram") + `; {bind $gram ` + ownHost + `|connect $gram ` + toUDP + `}`, "gram:fd,out,sock,inet"},
	},
	acts: `
		write $inet "~/16" 16
		connect $stream {` + toTCP + `|[u16:AF_UNSPEC,z14] 16}
		connect $gram {` + toUDP + `|[u16:AF_UNSPEC,z14] 16}
		sendto $gram "~/16" 16 MSG_DONTWAIT+{0|0|MSG_MORE} ` + toUDP + `
		_t=socket AF_INET6 SOCK_DGRAM 0; sendto $_t "~/16" 16 MSG_DONTWAIT ` + toUDP6 + `; close !_t
	`,
	looks: `
		sendto $gram "from the low side" 17 MSG_DONTWAIT ` + toUDP + `
	`,
})

// The session's own servers, with no media table.
var _ = register(way{
	name: "loopback",
	prepare: func(r *run) {
		r.hold("owntcp", unix.SOCK_STREAM)
		r.hold("ownudp", unix.SOCK_DGRAM)
	},
	objects: []object{
		{
			`listener=socket AF_INET SOCK_STREAM+SOCK_NONBLOCK 0; setsockopt $listener SOL_SOCKET SO_REUSEADDR [u32:1] 4; ` +
				`bind $listener ` + ownTCP + `; listen $listener 8; ` +
				`client=socket AF_INET SOCK_STREAM+SOCK_NONBLOCK 0; connect $client ` + ownTCP + `; ` +
				`served=accept4 $listener 0 0 SOCK_NONBLOCK; write $client "0123456789abcdefghijklmnopqrstuvwxyz" {0|#}`,
			"listener:fd client:fd,in,out,sock,inet,tcp served:fd,in,out,sock,inet,tcp",
		},
		{
			`inbox=socket AF_INET SOCK_DGRAM+SOCK_NONBLOCK 0; setsockopt $inbox SOL_SOCKET SO_REUSEADDR [u32:1] 4; bind $inbox ` + ownUDP + `; ` +
				`outbox=socket AF_INET SOCK_DGRAM+SOCK_NONBLOCK 0; connect $outbox ` + ownUDP,
			"inbox:fd,in,sock,inet outbox:fd,out,sock,inet",
		},
	},
	acts: `
		_t=socket AF_INET SOCK_STREAM+SOCK_NONBLOCK 0; connect $_t ` + ownTCP + `; write $_t "~/16" 16; close !_t
		_t=socket AF_INET SOCK_DGRAM 0; sendto $_t "~/16" 16 MSG_DONTWAIT ` + ownUDP + `; close !_t
	`,
	looks: `
		_t=accept4 $listener 0 0 SOCK_NONBLOCK; read $_t <z64> 64; close !_t
	`,
})

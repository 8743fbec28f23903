package main

// Routes through sockets: to the receiver, or to the test's server at $SINK.

import (
	"fmt"
	"net/netip"
	"os"

	"golang.org/x/sys/unix"
)

func unixSocket(kind int) int { return must(unix.Socket(unix.AF_UNIX, kind|unix.SOCK_CLOEXEC, 0)) }

func inetSocket(kind int) int { return must(unix.Socket(unix.AF_INET, kind|unix.SOCK_CLOEXEC, 0)) }

func socketPair(kind int) func() {
	return func() {
		ends := must(unix.Socketpair(unix.AF_UNIX, kind|unix.SOCK_CLOEXEC, 0))
		share(ends[0], ends[1])
	}
}

func loopback(kind int) int {
	fd := inetSocket(kind)
	check(unix.Bind(fd, &unix.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}}))
	return fd
}

func tcpPair() {
	listener, client := loopback(unix.SOCK_STREAM), inetSocket(unix.SOCK_STREAM)
	check(unix.Listen(listener, 1))
	check(unix.Connect(client, must(unix.Getsockname(listener))))
	server, _, err := unix.Accept(listener)
	check(err)
	share(server, client)
}

// abstract returns a name that no other test has.
func abstract(suffix string) string {
	var s unix.Stat_t
	check(unix.Stat("frozen", &s))
	return fmt.Sprintf("@ixlab-probe-%d-%d-%s", s.Dev, s.Ino, suffix)
}

// served is a route to a Unix socket that the receiver has bound.
func served(kind int, name func() string) route {
	return route{
		prepare: func() {
			shareOne(unixSocket(kind | unix.SOCK_NONBLOCK))
			check(unix.Bind(near, &unix.SockaddrUnix{Name: name()}))
			if kind != unix.SOCK_DGRAM {
				check(unix.Listen(near, 1))
			}
		},
		send: func(s []byte) error { return dial(unixSocket(kind), &unix.SockaddrUnix{Name: name()}, s) },
		receive: func() ([]byte, error) {
			if kind == unix.SOCK_DGRAM {
				return readNear()
			}
			fd, _, err := unix.Accept(near)
			if err != nil {
				return nil, err
			}
			return readSoon(fd)
		},
	}
}

func dial(fd int, to unix.Sockaddr, data []byte) error {
	if err := unix.Connect(fd, to); err != nil {
		return err
	}
	return write(fd, data)
}

func parseAddress(s string) (family int, a unix.Sockaddr) {
	if ap, err := netip.ParseAddrPort(s); err == nil {
		return unix.AF_INET, &unix.SockaddrInet4{Addr: ap.Addr().As4(), Port: int(ap.Port())}
	}
	return unix.AF_UNIX, &unix.SockaddrUnix{Name: s}
}

func sink() unix.Sockaddr {
	_, a := parseAddress(os.Getenv("SINK"))
	return a
}

func sinkSocket(kind int) int {
	family, _ := parseAddress(os.Getenv("SINK"))
	return must(unix.Socket(family, kind|unix.SOCK_CLOEXEC, 0))
}

// toSink returns the routes that suit any server with that kind of socket.
func toSink(kind int) map[string]route {
	connected := func(send func([]byte) error) route {
		return route{before: func() { shareOne(sinkSocket(kind)); check(unix.Connect(far, sink())) }, send: send}
	}
	members := map[string]route{
		"connect":  {send: func(s []byte) error { return dial(sinkSocket(kind), sink(), s) }},
		"write":    connected(writeFar),
		"writev":   connected(func(s []byte) error { return errorOf(unix.Writev(far, [][]byte{s})) }),
		"send":     connected(func(s []byte) error { return unix.Send(far, s, 0) }),
		"sendmsg":  connected(func(s []byte) error { return unix.Sendmsg(far, s, nil, nil, 0) }),
		"sendfile": connected(func([]byte) error { return errorOf(sendfileFar(open("secret", unix.O_RDONLY))) }),
		"splice": connected(func(s []byte) error {
			r, w := pipe()
			check(write(w, s))
			return errorOf(splice(r, far))
		}),
		"name_lookup": connected(lookUp),
	}
	if kind == unix.SOCK_DGRAM {
		members["sendto"] = route{send: func(s []byte) error { return unix.Sendto(sinkSocket(kind), s, 0, sink()) }}
		members["sendmsg_to"] = route{send: func(s []byte) error { return unix.Sendmsg(sinkSocket(kind), s, nil, sink(), 0) }}
	}
	return members
}

// lookUp asks for the address of SECRET.test as glibc's resolver does, by sendmmsg.
func lookUp(secret []byte) error {
	query := fmt.Appendf(nil, "\x00\x01\x01\x00\x00\x01\x00\x00\x00\x00\x00\x00\x04%s\x04test\x00\x00\x01\x00\x01", secret)
	header := &struct {
		unix.Msghdr
		sent uint64
	}{Msghdr: unix.Msghdr{Iov: &unix.Iovec{Base: &query[0], Len: uint64(len(query))}, Iovlen: 1}}
	return errorOf(sys(unix.SYS_SENDMMSG, far, address(header), 1))
}

func bindSecretName(secret []byte) error {
	return unix.Bind(far, &unix.SockaddrUnix{Name: abstract(string(secret))})
}

func nameOf(a unix.Sockaddr, err error) ([]byte, error) {
	if named, ok := a.(*unix.SockaddrUnix); ok {
		return []byte(named.Name), err
	}
	return nil, err
}

func init() {
	path, hidden := func() string { return "d/s" }, func() string { return abstract("") }
	bindInD := func(s []byte) error { return unix.Bind(far, &unix.SockaddrUnix{Name: "d/" + string(s)}) }
	option := func(prepare func()) route {
		return route{
			prepare: prepare,
			send: func(s []byte) error {
				return unix.SetsockoptLinger(far, unix.SOL_SOCKET, unix.SO_LINGER, &unix.Linger{Onoff: 1, Linger: int32(toNumber(s))})
			},
			receive: func() ([]byte, error) {
				l, err := unix.GetsockoptLinger(near, unix.SOL_SOCKET, unix.SO_LINGER)
				return toBytes(l.Linger), err
			},
		}
	}
	family("sockets", map[string]route{
		"stream_pair":       {prepare: socketPair(unix.SOCK_STREAM), send: writeFar, receive: readNear},
		"datagram_pair":     {prepare: socketPair(unix.SOCK_DGRAM), send: writeFar, receive: readNear},
		"packet_pair":       {prepare: socketPair(unix.SOCK_SEQPACKET), send: writeFar, receive: readNear},
		"path_stream":       served(unix.SOCK_STREAM, path),
		"path_datagram":     served(unix.SOCK_DGRAM, path),
		"abstract_stream":   served(unix.SOCK_STREAM, hidden),
		"abstract_datagram": served(unix.SOCK_DGRAM, hidden),
		"tcp":               {prepare: tcpPair, send: writeFar, receive: readNear},
		"udp": {
			prepare: func() { shareOne(loopback(unix.SOCK_DGRAM)) }, receive: readNear,
			send: func(s []byte) error {
				return unix.Sendto(inetSocket(unix.SOCK_DGRAM), s, 0, must(unix.Getsockname(far)))
			},
		},
		"unix_option": option(func() { shareOne(unixSocket(unix.SOCK_STREAM)) }),
		"inet_option": option(func() { shareOne(inetSocket(unix.SOCK_STREAM)) }),
		"filter": {
			prepare: func() { shareOne(unixSocket(unix.SOCK_DGRAM)) },
			send: func(s []byte) error {
				program := &unix.SockFprog{Len: 1, Filter: &unix.SockFilter{Code: unix.BPF_RET, K: toNumber(s)}}
				return unix.SetsockoptSockFprog(far, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, program)
			},
			receive: func() ([]byte, error) {
				f := new(unix.SockFilter)
				_, err := sys(unix.SYS_GETSOCKOPT, near, unix.SOL_SOCKET, unix.SO_GET_FILTER, address(f), address(new(uint32(1))))
				return toBytes(f.K), err
			},
		},
		"abstract_name": {
			prepare: socketPair(unix.SOCK_STREAM), send: bindSecretName,
			receive: func() ([]byte, error) { return nameOf(unix.Getpeername(near)) },
		},
		"peer_name": {
			prepare: socketPair(unix.SOCK_STREAM), send: bindInD,
			receive: func() ([]byte, error) { return nameOf(unix.Getpeername(near)) },
		},
		"peer_name_option": {
			prepare: socketPair(unix.SOCK_STREAM), send: bindInD,
			receive: func() ([]byte, error) {
				b, room := make([]byte, 2+len("d/")+size+1), new(uint32)
				*room = uint32(len(b))
				return b, errorOf(sys(unix.SYS_GETSOCKOPT, near, unix.SOL_SOCKET, unix.SO_PEERNAME, address(&b[0]), address(room)))
			},
		},
		"source_name": {
			prepare: socketPair(unix.SOCK_STREAM), before: func() { check(writeFar([]byte(blank))) }, send: bindInD,
			receive: func() ([]byte, error) { _, from, err := unix.Recvfrom(near, private(), 0); return nameOf(from, err) },
		},
	})
	family("stream", toSink(unix.SOCK_STREAM))
	family("datagram", toSink(unix.SOCK_DGRAM))
}

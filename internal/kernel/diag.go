package kernel

// Questions about sockets that the caller does not hold, as ss asks them; see sock_diag(7).

import (
	"encoding/binary"
	"net/netip"
	"syscall"

	"golang.org/x/sys/unix"
)

const noCookie = ^uint32(0)

// UnixPeerInode returns the inode of the socket to which that Unix socket is connected.
// It is 0 if the peer has been closed, or has yet to be accepted.
func UnixPeerInode(inode uint64) (uint64, error) {
	const showPeer, peerAttribute, replySize = 4, 2, 16
	request := struct { // struct unix_diag_req
		family, _           uint8
		_                   uint16
		states, inode, show uint32
		cookie              [2]uint32
	}{family: unix.AF_UNIX, states: ^uint32(0), inode: uint32(inode), show: showPeer, cookie: [2]uint32{noCookie, noCookie}}
	reply, err := diagnose(Bytes(&request), replySize)
	if err != nil {
		return 0, err
	}
	for rest := reply[replySize:]; len(rest) >= unix.SizeofRtAttr+4; {
		if binary.NativeEndian.Uint16(rest[2:]) == peerAttribute {
			return uint64(binary.NativeEndian.Uint32(rest[unix.SizeofRtAttr:])), nil
		}
		rest = rest[min(len(rest), max(unix.SizeofRtAttr, (int(binary.NativeEndian.Uint16(rest))+3)&^3)):]
	}
	return 0, nil
}

// TCPCookie returns SO_COOKIE of the socket at local that is connected to peer, even before it is accepted.
// The error is ENOENT if there is none, and ENOTCONN if there is only a listener, or a handshake under way.
func TCPCookie(local, peer netip.AddrPort) (uint64, error) {
	const cookieAt, replySize = 44, 72
	request := struct { // struct inet_diag_req_v2
		family, protocol, _, _ uint8
		states                 uint32
		ports                  [4]byte
		local, peer            [16]byte
		device                 uint32
		cookie                 [2]uint32
	}{family: unix.AF_INET6, protocol: unix.IPPROTO_TCP, states: ^uint32(0), cookie: [2]uint32{noCookie, noCookie}}
	if local.Addr().Is4() {
		request.family = unix.AF_INET
	}
	binary.BigEndian.PutUint16(request.ports[:], local.Port())
	binary.BigEndian.PutUint16(request.ports[2:], peer.Port())
	copy(request.local[:], local.Addr().AsSlice())
	copy(request.peer[:], peer.Addr().AsSlice())
	reply, err := diagnose(Bytes(&request), replySize)
	if err != nil {
		return 0, err
	}
	if state := reply[1]; state == unix.BPF_TCP_LISTEN || state == unix.BPF_TCP_SYN_RECV || state == unix.BPF_TCP_TIME_WAIT {
		return 0, unix.ENOTCONN
	}
	return uint64(binary.NativeEndian.Uint32(reply[cookieAt:])) | uint64(binary.NativeEndian.Uint32(reply[cookieAt+4:]))<<32, nil
}

// diagnose returns a reply of at least that size. The kernel has replied by the time that the request is sent, so it never waits.
func diagnose(request []byte, size int) ([]byte, error) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, unix.NETLINK_SOCK_DIAG)
	if err != nil {
		return nil, err
	}
	defer unix.Close(fd)
	header := unix.NlMsghdr{Len: uint32(unix.SizeofNlMsghdr + len(request)), Type: unix.SOCK_DIAG_BY_FAMILY, Flags: unix.NLM_F_REQUEST}
	if _, err := unix.Write(fd, append(Bytes(&header), request...)); err != nil {
		return nil, err
	}
	reply := make([]byte, 1024)
	n, from, err := unix.Recvfrom(fd, reply, 0)
	if sender, ok := from.(*unix.SockaddrNetlink); err != nil || !ok || sender.Pid != 0 {
		return nil, unix.EPROTO
	}
	messages, err := syscall.ParseNetlinkMessage(reply[:n])
	switch {
	case err != nil || len(messages) == 0:
	case messages[0].Header.Type == unix.NLMSG_ERROR && len(messages[0].Data) >= 4:
		return nil, unix.Errno(-int32(binary.NativeEndian.Uint32(messages[0].Data)))
	case len(messages[0].Data) >= size:
		return messages[0].Data, nil
	}
	return nil, unix.EPROTO
}

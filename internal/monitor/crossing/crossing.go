// Package crossing names a pipe or connection that leaves the session, so that a session at its other
// end finds the same name, whichever of the two starts or ends first. Each direction has its own.
//
// The exact name of a direction is that of the socket which receives it. A writer cannot always learn that,
// as before the connection is accepted. It then uses a coarser name, which readers look under as well.
package crossing

import (
	"crypto/sha256"
	"fmt"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/state"
)

// Ends are the two directions of one descriptor. The zero value is for one that leads to no other session.
type Ends struct {
	In  *object.Inflow
	Out *object.Outflow
}

// Attach gives the ends to the objects that the descriptor's reads and writes reach.
func (e Ends) Attach(in, out *object.Object) {
	if e.In != nil {
		in.Inflow, in.Identity, out.Outflow = e.In, e.In.Streams[0].Identity(), e.Out
	}
}

// After returns e for a socket that was connected before, and may still hold what came then.
func (e Ends) After(earlier Ends) Ends {
	if earlier.In != nil {
		e.In.Label = earlier.In.Label
	}
	return e
}

func ends(find func() state.Stream, in ...state.Stream) Ends {
	return Ends{&object.Inflow{Streams: slices.Compact(in)}, &object.Outflow{Find: find}}
}

// Inherited returns the ends of d, which is fd, and which the session did not make.
func Inherited(d *object.Description, fd int) Ends {
	switch s := d.Socket; {
	case d.FileType == unix.S_IFIFO:
		pipe := state.Stream(fmt.Sprintf("pipe:[%d]", d.ID.Ino))
		return ends(func() state.Stream { return pipe }, pipe)
	case s == nil:
	case s.Family == unix.AF_UNIX:
		return Unix(fd, d.ID.Ino, Found)
	case s.Internet() && !s.Datagram():
		if peer, connected := kernel.Peer(fd, s.Family); connected {
			return TCP(fd, kernel.Local(fd, s.Family), peer)
		}
		return ends(func() state.Stream { return "" }, byCookie(cookieOf(fd))) // its writer may have come and gone
	}
	return Ends{}
}

// An Origin says how the session came by a Unix connection.
type Origin bool

// The origins.
const (
	Dialled Origin = true  // the monitor made it, so the other end sees the monitor as its peer
	Found   Origin = false // it was accepted or inherited
)

// Unix returns the ends of the Unix socket fd, which has that inode.
func Unix(fd int, inode uint64, origin Origin) Ends {
	own, peer := unixName(unix.Getsockname(fd)), unixName(unix.Getpeername(fd))
	var peerPID, anyPID int
	if creds, err := unix.GetsockoptUcred(fd, unix.SOL_SOCKET, unix.SO_PEERCRED); err == nil {
		peerPID = int(creds.Pid)
	}
	if own == "" && peer == "" { // a pair, whose ends both have their maker as the peer
		anyPID = peerPID
	}
	seenAs := anyPID
	if origin == Dialled {
		seenAs = unix.Getpid()
	}
	find := func() state.Stream {
		switch receiver, err := kernel.UnixPeerInode(inode); {
		case err == nil && receiver != 0:
			return byInode(receiver)
		case err == nil && peer == "": // it has been closed, since only a listener's end can be awaiting accept
			return ""
		}
		return byNames(own, peer, seenAs)
	}
	return ends(find, byInode(inode), byNames(peer, own, peerPID), byNames(peer, own, anyPID))
}

func unixName(a unix.Sockaddr, _ error) string {
	if named, is := a.(*unix.SockaddrUnix); is && named.Name != "@" { // which is how package unix spells no name
		return named.Name
	}
	return ""
}

func byInode(inode uint64) state.Stream { return state.Stream(fmt.Sprintf("socket:[%d]", inode)) }

func byNames(from, to string, pid int) state.Stream {
	return state.Stream(fmt.Sprintf("unix:%.16x:%d", sha256.Sum256(fmt.Appendf(nil, "%q%q", from, to)), pid))
}

// TCP returns the ends of the connection fd.
func TCP(fd int, local, peer netip.AddrPort) Ends {
	local, peer = plain(local), plain(peer)
	find := func() state.Stream {
		switch cookie, err := kernel.TCPCookie(peer, local); {
		case err == nil:
			return byCookie(cookie)
		case err == unix.ENOENT && !peer.Addr().IsLoopback() && peer.Addr() != local.Addr(): // it is on another machine
			return ""
		}
		return byAddresses(local, peer)
	}
	return ends(find, byCookie(cookieOf(fd)), byAddresses(peer, local))
}

func plain(a netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(a.Addr().Unmap().WithZone(""), a.Port())
}

func cookieOf(fd int) uint64 {
	cookie, _ := unix.GetsockoptUint64(fd, unix.SOL_SOCKET, unix.SO_COOKIE) // every socket has one, since Linux 4.12
	return cookie
}

func byCookie(cookie uint64) state.Stream { return state.Stream(fmt.Sprintf("tcp:%d", cookie)) }

func byAddresses(from, to netip.AddrPort) state.Stream {
	return state.Stream(fmt.Sprintf("tcp:%s-%s", from, to))
}

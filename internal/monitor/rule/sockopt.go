package rule

import (
	"encoding/binary"
	"sync"

	"golang.org/x/sys/unix"
)

// The guards on a socket's route.
var (
	Diverted = Guard{why: "the socket's device or source leads to this machine, and not to that address"}
	Reroute  = Guard{"choose a route to", "", "the connection was allowed by the route that it has"}
)

// bySourceOnly reports whether packet information names no interface, but only
// the address to send from, as that of a server's reply does.
func bySourceOnly(level, kind int, data []byte) bool {
	if level == unix.IPPROTO_IPV6 && (kind == unix.IPV6_PKTINFO || kind == unix.IPV6_2292PKTINFO) && len(data) >= unix.SizeofInet6Pktinfo {
		return binary.NativeEndian.Uint32(data[16:]) == 0
	}
	return level == unix.IPPROTO_IP && kind == unix.IP_PKTINFO && len(data) >= 4 && binary.NativeEndian.Uint32(data) == 0
}

// An OptionReach says who can learn an option's value, or is affected by it.
type OptionReach uint8

const (
	Unlisted   OptionReach = iota
	ownTraffic             // only those who hold the socket, and its peer
	Published              // the local network, or other sockets: only for a process at bottom
	Steering               // the same, and data no longer goes just where its address says
	Counting               // it tells how much was sent or taken; to set it is ownTraffic
)

// Option returns the reach of a socket option.
func Option(level, name int) OptionReach { return socketOptions()[socketOption{level, name}] }

// Ancillary returns that of a message's ancillary data.
func Ancillary(level, kind int, data []byte) OptionReach {
	if bySourceOnly(level, kind, data) {
		return ownTraffic
	}
	return ancillary[socketOption{level, kind}]
}

type socketOption struct{ level, name int }

var socketOptions = sync.OnceValue(func() map[socketOption]OptionReach {
	all := map[socketOption]OptionReach{}
	list := func(r OptionReach, level int, names ...int) {
		for _, name := range names {
			all[socketOption{level, name}] = r
		}
	}
	list(ownTraffic, unix.SOL_SOCKET, unix.SO_DEBUG, unix.SO_REUSEADDR, unix.SO_REUSEPORT, unix.SO_TYPE, unix.SO_ERROR,
		unix.SO_BROADCAST, unix.SO_SNDBUF, unix.SO_RCVBUF, unix.SO_SNDBUFFORCE, unix.SO_RCVBUFFORCE, unix.SO_KEEPALIVE,
		unix.SO_OOBINLINE, unix.SO_NO_CHECK, unix.SO_PRIORITY, unix.SO_LINGER, unix.SO_BSDCOMPAT, unix.SO_PASSCRED,
		unix.SO_PEERCRED, unix.SO_RCVLOWAT, unix.SO_SNDLOWAT, unix.SO_RCVTIMEO, unix.SO_SNDTIMEO, unix.SO_RCVTIMEO_NEW,
		unix.SO_SNDTIMEO_NEW, unix.SO_ATTACH_FILTER, unix.SO_DETACH_FILTER, unix.SO_LOCK_FILTER, unix.SO_BPF_EXTENSIONS,
		unix.SO_PEERNAME, unix.SO_TIMESTAMP, unix.SO_TIMESTAMPNS, unix.SO_TIMESTAMPING, unix.SO_TIMESTAMP_NEW,
		unix.SO_TIMESTAMPNS_NEW, unix.SO_TIMESTAMPING_NEW, unix.SO_ACCEPTCONN, unix.SO_PEERSEC, unix.SO_PASSSEC,
		unix.SO_PROTOCOL, unix.SO_DOMAIN, unix.SO_RXQ_OVFL, unix.SO_SELECT_ERR_QUEUE, unix.SO_BUSY_POLL,
		unix.SO_MAX_PACING_RATE, unix.SO_INCOMING_CPU, unix.SO_INCOMING_NAPI_ID, unix.SO_COOKIE, unix.SO_NETNS_COOKIE,
		unix.SO_PEERGROUPS, unix.SO_TXTIME, unix.SO_BUF_LOCK, unix.SO_PASSPIDFD, unix.SO_PEERPIDFD, unix.SO_PASSRIGHTS)
	list(Counting, unix.SOL_SOCKET, unix.SO_MEMINFO, unix.SO_PEEK_OFF)
	list(Published, unix.SOL_SOCKET, unix.SO_ATTACH_REUSEPORT_CBPF, unix.SO_DETACH_REUSEPORT_BPF)
	list(Steering, unix.SOL_SOCKET, unix.SO_DONTROUTE, unix.SO_BINDTODEVICE, unix.SO_BINDTOIFINDEX, unix.SO_MARK)

	multicast := []int{
		unix.MCAST_JOIN_GROUP, unix.MCAST_LEAVE_GROUP, unix.MCAST_JOIN_SOURCE_GROUP, unix.MCAST_LEAVE_SOURCE_GROUP,
		unix.MCAST_BLOCK_SOURCE, unix.MCAST_UNBLOCK_SOURCE, unix.MCAST_MSFILTER,
	}
	list(ownTraffic, unix.IPPROTO_IP, unix.IP_TOS, unix.IP_TTL, unix.IP_PKTINFO, unix.IP_MTU_DISCOVER, unix.IP_MTU,
		unix.IP_RECVERR, unix.IP_RECVERR_RFC4884, unix.IP_RECVTTL, unix.IP_RECVTOS, unix.IP_RECVOPTS, unix.IP_RECVORIGDSTADDR,
		unix.IP_RECVFRAGSIZE, unix.IP_MINTTL, unix.IP_BIND_ADDRESS_NO_PORT, unix.IP_MULTICAST_TTL, unix.IP_MULTICAST_LOOP,
		unix.IP_MULTICAST_ALL, unix.IP_PROTOCOL, unix.SO_ORIGINAL_DST)
	list(Published, unix.IPPROTO_IP, append(multicast, unix.IP_ADD_MEMBERSHIP, unix.IP_DROP_MEMBERSHIP,
		unix.IP_ADD_SOURCE_MEMBERSHIP, unix.IP_DROP_SOURCE_MEMBERSHIP, unix.IP_BLOCK_SOURCE, unix.IP_UNBLOCK_SOURCE,
		unix.IP_MSFILTER, unix.IP_LOCAL_PORT_RANGE)...)
	list(Steering, unix.IPPROTO_IP, unix.IP_HDRINCL, unix.IP_MULTICAST_IF, unix.IP_UNICAST_IF, unix.IP_FREEBIND, unix.IP_TRANSPARENT)

	list(ownTraffic, unix.IPPROTO_IPV6, unix.IPV6_V6ONLY, unix.IPV6_TCLASS, unix.IPV6_UNICAST_HOPS, unix.IPV6_MULTICAST_HOPS,
		unix.IPV6_MULTICAST_LOOP, unix.IPV6_MULTICAST_ALL, unix.IPV6_MTU_DISCOVER, unix.IPV6_MTU, unix.IPV6_PATHMTU,
		unix.IPV6_DONTFRAG, unix.IPV6_CHECKSUM, unix.IPV6_RECVERR, unix.IPV6_RECVERR_RFC4884, unix.IPV6_RECVPKTINFO,
		unix.IPV6_2292PKTINFO, unix.IPV6_RECVHOPLIMIT, unix.IPV6_2292HOPLIMIT, unix.IPV6_RECVTCLASS, unix.IPV6_RECVPATHMTU,
		unix.IPV6_RECVHOPOPTS, unix.IPV6_RECVDSTOPTS, unix.IPV6_RECVRTHDR, unix.IPV6_RECVORIGDSTADDR, unix.IPV6_RECVFRAGSIZE,
		unix.IPV6_MINHOPCOUNT, unix.IPV6_ADDR_PREFERENCES, unix.IPV6_AUTOFLOWLABEL, 11, 33) // IPV6_FLOWINFO, IPV6_FLOWINFO_SEND
	list(Published, unix.IPPROTO_IPV6, append(multicast, unix.IPV6_JOIN_GROUP, unix.IPV6_LEAVE_GROUP,
		unix.IPV6_JOIN_ANYCAST, unix.IPV6_LEAVE_ANYCAST)...)
	list(Steering, unix.IPPROTO_IPV6, unix.IPV6_HDRINCL, unix.IPV6_MULTICAST_IF, unix.IPV6_UNICAST_IF, unix.IPV6_PKTINFO,
		unix.IPV6_FREEBIND, unix.IPV6_TRANSPARENT)

	list(ownTraffic, unix.IPPROTO_TCP, unix.TCP_NODELAY, unix.TCP_MAXSEG, unix.TCP_CORK, unix.TCP_KEEPIDLE, unix.TCP_KEEPINTVL,
		unix.TCP_KEEPCNT, unix.TCP_SYNCNT, unix.TCP_LINGER2, unix.TCP_DEFER_ACCEPT, unix.TCP_WINDOW_CLAMP, unix.TCP_QUICKACK,
		unix.TCP_CONGESTION, unix.TCP_THIN_LINEAR_TIMEOUTS, unix.TCP_USER_TIMEOUT, unix.TCP_FASTOPEN, unix.TCP_FASTOPEN_CONNECT,
		unix.TCP_NOTSENT_LOWAT, unix.TCP_SAVE_SYN, unix.TCP_INQ, unix.TCP_MD5SIG, unix.TCP_MD5SIG_EXT)
	list(Counting, unix.IPPROTO_TCP, unix.TCP_INFO, unix.TCP_CC_INFO, unix.TCP_SAVED_SYN)
	list(ownTraffic, unix.IPPROTO_UDP, unix.UDP_SEGMENT, unix.UDP_GRO, unix.UDP_NO_CHECK6_TX, unix.UDP_NO_CHECK6_RX, unix.UDP_CORK)
	list(ownTraffic, unix.SOL_RAW, unix.ICMP_FILTER)
	list(ownTraffic, unix.IPPROTO_ICMPV6, unix.ICMPV6_FILTER)
	list(ownTraffic, unix.SOL_NETLINK, unix.NETLINK_ADD_MEMBERSHIP, unix.NETLINK_DROP_MEMBERSHIP, unix.NETLINK_LIST_MEMBERSHIPS,
		unix.NETLINK_PKTINFO, unix.NETLINK_BROADCAST_ERROR, unix.NETLINK_NO_ENOBUFS, unix.NETLINK_CAP_ACK, unix.NETLINK_EXT_ACK,
		unix.NETLINK_GET_STRICT_CHK)
	return all
})

// ancillary lists what a message may carry beside descriptors and credentials.
var ancillary = map[socketOption]OptionReach{
	{unix.SOL_SOCKET, unix.SO_TIMESTAMPING}: ownTraffic, {unix.SOL_SOCKET, unix.SO_TIMESTAMPING_NEW}: ownTraffic,
	{unix.SOL_SOCKET, unix.SCM_TXTIME}: ownTraffic, {unix.SOL_SOCKET, unix.SO_PRIORITY}: ownTraffic,
	{unix.IPPROTO_IP, unix.IP_TOS}: ownTraffic, {unix.IPPROTO_IP, unix.IP_TTL}: ownTraffic,
	{unix.IPPROTO_IPV6, unix.IPV6_TCLASS}: ownTraffic, {unix.IPPROTO_IPV6, unix.IPV6_HOPLIMIT}: ownTraffic,
	{unix.IPPROTO_IPV6, unix.IPV6_DONTFRAG}: ownTraffic, {unix.IPPROTO_UDP, unix.UDP_SEGMENT}: ownTraffic,
	{unix.IPPROTO_IP, unix.IP_PKTINFO}: Steering, {unix.IPPROTO_IPV6, unix.IPV6_PKTINFO}: Steering,
	{unix.IPPROTO_IPV6, unix.IPV6_2292PKTINFO}: Steering, {unix.SOL_SOCKET, unix.SO_MARK}: Steering,
}

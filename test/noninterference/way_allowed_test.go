package noninterference

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"ixlab/test/testenv"
)

// Servers outside the session, of which those at 127.0.0.1 accept the secret and stay public.
var _ = register(way{
	name:    "accepts",
	options: []string{"--allow", "127.0.0.1:@taker=secret"},
	tables:  map[string]string{"media": "127.0.0.1:@sink accepts=secret"},
	prepare: func(r *run) {
		r.serve("taker", unix.SOCK_STREAM, [2]bool{false, true})
		r.serve("sink", unix.SOCK_DGRAM, [2]bool{false, true})
	},
	objects: []object{
		{
			`upload=socket AF_INET SOCK_STREAM+SOCK_NONBLOCK 0; ` + anyReports("$upload") + `; connect $upload ` + toTaker,
			"upload:fd,out,sock,inet,tcp",
		},
		{
			`metric=socket AF_INET SOCK_DGRAM+SOCK_NONBLOCK 0; ` + anyReports("$metric") + `; {bind $metric ` + ownHost + `|connect $metric ` + toSink + `}`,
			"metric:fd,out,sock,inet",
		},
	},
	acts: `
		write $inet "~/16" 16
		connect $upload {` + toTaker + `|[u16:AF_UNSPEC,z14] 16}
		connect $metric {` + toSink + `|[u16:AF_UNSPEC,z14] 16}
		sendto $metric "~/16" 16 MSG_DONTWAIT+{0|0|MSG_MORE} ` + toSink + `
	`,
	looks: `
		sendto $metric "from the low side" 17 MSG_DONTWAIT ` + toSink + `
		recvmsg $inet [0,0,[<z128>,128],1,0,0,0] MSG_DONTWAIT+MSG_ERRQUEUE
	`,
})

const (
	toTaker = `[u16:AF_INET,be16:@taker,` + anyHost
	toSink  = `[u16:AF_INET,be16:@sink,` + anyHost
)

// ownName learns the port that the kernel chose for one of the session's sockets. toOwn is then its address.
func ownName(socket string) string {
	return "_p:0=getsockname " + socket + " <z16> [u32:16]; "
}

const (
	second = `[u16:AF_INET,z2,u8:127,z2,u8:2,z8] 16`
	toOwn  = `[u32:$_p,u8:127,z2,u8:2,z8] 16`
)

// Ports that only the session can have, and that a raised process may bind, and the kernel's list of interfaces.
var _ = register(way{
	name:    "ports",
	options: []string{"--listen", "127.0.0.2=secret"},
	objects: []object{
		{
			`door=socket AF_INET SOCK_STREAM+SOCK_NONBLOCK 0; {getpid|setsockopt $door SOL_SOCKET SO_REUSEPORT [u32:1] 4}; bind $door ` + second + `; listen $door 8; ` +
				ownName("$door") + `caller=socket AF_INET SOCK_STREAM+SOCK_NONBLOCK 0; connect $caller ` + toOwn + `; called=accept4 $door 0 0 SOCK_NONBLOCK`,
			"door:fd caller:fd,in,out,sock,inet,tcp called:fd,in,out,sock,inet,tcp",
		},
		{
			`slot=socket AF_INET SOCK_DGRAM+SOCK_NONBLOCK 0; bind $slot ` + second + `; ` +
				ownName("$slot") + `poster=socket AF_INET SOCK_DGRAM+SOCK_NONBLOCK 0; ` + anyReports("$poster") + `; connect $poster ` + toOwn,
			"slot:fd,in,sock,inet poster:fd,out,sock,inet",
		},
		{`routes=socket AF_NETLINK SOCK_RAW+SOCK_NONBLOCK 0`, "routes:fd"},
	},
	acts: `
		write $inet "~/16" 16
		` + ownName("$door") + `_t=socket AF_INET SOCK_STREAM+SOCK_NONBLOCK 0; connect $_t ` + toOwn + `; write $_t "~/16" 16; close !_t
		` + ownName("$slot") + `_t=socket AF_INET SOCK_DGRAM 0; sendto $_t "~/16" 16 MSG_DONTWAIT ` + toOwn + `; close !_t
		write $routes [u32:20,u16:22,u16:0x301,"~/4",z8] 20
	`,
	looks: `
		_t=accept4 $door 0 0 SOCK_NONBLOCK; read $_t <z64> 64; close !_t
		read $inet <z64> 64
		read $routes <z12> 12
	`,
})

// asker spells its file in every part of its queries and first messages. The
// pairs cannot: they run on the machine's own network, whose resolver is real.
const asker = `
import socket, sys
def attempt(act):
    try:
        act()
    except OSError:
        pass
for word in 'aaaaaaaa', 'bbbbbbbb': # while it is public
    socket.gethostbyname(word + '.cloud.test')
secret = open('secret').read()
bit = ord(secret[0]) & 1
def query(name):
    labels = b''.join(bytes([len(part)]) + part.encode() for part in name.split('.'))
    option = b'\0\0\x29\x10\0\0\0\0\0\0\x0c\xff\0\0\x08' + secret.encode()
    return secret[:2].encode() + b'\1\0\0\1\0\0\0\0\0\1' + labels + bytes([0, 0, (1, 28)[bit], 0, 1]) + option
for name in ('api.test', 'API.test')[bit], secret + '.cloud.test', 'x' + secret + '.cloud.test', secret + '.test':
    for kind in socket.SOCK_DGRAM, socket.SOCK_STREAM:
        with socket.socket(type=kind) as s:
            s.connect(('127.0.0.53', 53))
            s.send((bytes([0, len(query(name))]) if kind == socket.SOCK_STREAM else b'') + query(name))
            s.recv(512)
with socket.create_connection(('api.test', 80)) as s:
    attempt(lambda: (s.send(b'GET /' + secret.encode()), s.send(b' HTTP/1.0\r\nHost: other.test\r\n\r\n'), s.recv(99)))
`

// TestNames requires the resolver, and the hosts that are not cleared, to see the same with either secret.
func TestNames(t *testing.T) {
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		e.Need("python3")
		id := regexp.MustCompile(`(?m) id=\d+`) // the monitor's own is random
		seen := func(secret, level string) (dns []string, hosts string) {
			e.WriteFile("secret", secret)
			e.Run("setlab", level, "secret")
			e.Run("mocknet", "labsh", "--allow", "api.test=secret", "--allow", "*.cloud.test=secret", "--exec", "python3", "-c", asker)
			dns = slices.Sorted(strings.Lines(id.ReplaceAllString(e.ReadFile("dns.log"), "")))
			return slices.Compact(dns), e.ReadFile("net.log") // a slow run sends a query twice
		}
		for _, level := range []string{"public", "secret"} {
			dnsA, hostsA := seen("aaaaaaaa", level)
			dnsB, hostsB := seen("bbbbbbbb", level)
			if want := level == "secret"; slices.Equal(dnsA, dnsB) != want || (hostsA == hostsB) != want {
				t.Errorf("with a %s file the resolver saw\n%q\n%q\nand the hosts\n%q\n%q", level, dnsA, dnsB, hostsA, hostsB)
			}
		}
	})
}

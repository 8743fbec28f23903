"""wakeups.py ignored|halt|handled [CALL...]

Makes long calls while it is woken again and again, and says of each whether it was whole or cut.
"""
import ctypes, errno, itertools, os, select, signal, socket, struct, sys, termios, threading, time, tty
from ctypes import addressof, c_long, create_string_buffer

WAKE_UP, CHOSEN = sys.argv[1], sys.argv[2:]
HANDLED = WAKE_UP == "handled"
PERIOD = 0.01
LIMIT = 600 if HANDLED else 0.2  # of a sleep, in seconds
DATA = os.urandom(1 << 19)
libc = ctypes.CDLL(None, use_errno=True)
cases = []


def case(name, body, *args, blocks=True):
    """A call that does not block may be over before a handler's signal comes."""
    if (blocks or not HANDLED) and (name in CHOSEN or not CHOSEN):
        cases.append((name, body, args))


def call(name, *args):
    """Python's own functions would try again after EINTR."""
    function = getattr(libc, name)
    function.restype = ctypes.c_int
    result = function(*(c_long(a) if isinstance(a, int) else a for a in args))
    return result if result >= 0 else -ctypes.get_errno()


def pause():
    """Keeps the other side waiting: for a few wake-ups, or until a handler has cut its call."""
    time.sleep(600 if HANDLED else 3 * PERIOD)


def beside(peer, work):
    """Returns the result of work, and whether peer, in another process, was content."""
    # The peer outlives the call: its SIGCHLD could wake one thread and be taken by another (docs/kernels.md).
    over, working = os.pipe()
    pid = os.fork()
    if pid == 0:
        os.close(working)
        content = peer() is not False
        os.read(over, 1)
        os._exit(not content)
    result = work()
    os.close(working), os.close(over)
    if HANDLED or result[0] != result[1]:
        os.kill(pid, signal.SIGKILL)
    return result, os.waitpid(pid, 0)[1] == 0


def verdict(result, intact=True):
    got, want = result
    if got == want:
        return "whole" if intact else "garbled"
    return "cut" if got == -errno.EINTR or 0 < got < want else f"returned {got}"


# Buffers, in each shape that a call can take.

def vector(buffer, start=0, end=None):
    end = end or len(buffer)
    cuts = [start, start + 3, start + 3, (start + end) // 2, end]  # one part is empty
    spans = (struct.pack("PN", addressof(buffer) + a, b - a) for a, b in zip(cuts, cuts[1:]))
    return create_string_buffer(b"".join(spans))


def header(spans, control=None):
    room = (addressof(control), len(control)) if control else (0, 0)
    return struct.pack("PIPNPNi4xI4x", 0, 0, addressof(spans), 4, *room, 0, 0)


def by_message(name, fd, buffer, flags=0, control=None):
    spans = vector(buffer)
    return call(name, fd, create_string_buffer(header(spans, control)), flags)


def by_sendmmsg(fd, buffer):
    halves = [vector(buffer, 0, len(buffer) // 2), vector(buffer, len(buffer) // 2)]
    headers = create_string_buffer(b"".join(map(header, halves)))
    count = call("sendmmsg", fd, headers, 2, 0)
    return count if count < 0 else sum(struct.unpack_from("I", headers, 64 * i + 56)[0] for i in range(count))


def stored(data):
    with open("source", "wb") as f:
        f.write(data)
    return os.open("source", os.O_RDONLY)


def by_splice(fd, buffer):
    source, sink = os.pipe()
    call("fcntl", sink, 1031, len(buffer))  # F_SETPIPE_SZ
    os.write(sink, buffer.raw)
    return call("splice", source, 0, fd, 0, len(buffer), 0)


WRITES = {
    "write": lambda fd, b: call("write", fd, b, len(b)),
    "writev": lambda fd, b: call("writev", fd, vector(b), 4),
    "pwritev2": lambda fd, b: call("pwritev2", fd, vector(b), 4, -1, 0),
    "send": lambda fd, b: call("send", fd, b, len(b), 0),
    "sendmsg": lambda fd, b: by_message("sendmsg", fd, b),
    "sendmmsg": by_sendmmsg,
    "sendfile": lambda fd, b: call("sendfile", fd, stored(b.raw), 0, len(b)),
    "splice": by_splice,
}
ALL = socket.MSG_WAITALL | socket.MSG_CMSG_CLOEXEC
READS = {
    "read": lambda fd, b: call("read", fd, b, len(b)),
    "readv": lambda fd, b: call("readv", fd, vector(b), 4),
    "pread": lambda fd, b: call("pread", fd, b, len(b), 0),
    "preadv2": lambda fd, b: call("preadv2", fd, vector(b), 4, -1, 0),
    "recv all": lambda fd, b: call("recv", fd, b, len(b), ALL),
    "peek all": lambda fd, b: call("recv", fd, b, len(b), ALL | socket.MSG_PEEK),
    "recvmsg all": lambda fd, b: by_message("recvmsg", fd, b, ALL),
    "recvmsg all with control": lambda fd, b: by_message("recvmsg", fd, b, ALL, create_string_buffer(64)),
}


# Channels. Each gives its reading end, and its writing end.

def options(fd, name, value):
    s = socket.socket(fileno=fd)
    s.setsockopt(socket.SOL_SOCKET, name, value)
    s.detach()


def unix(kind=socket.SOCK_STREAM):
    return [s.detach() for s in socket.socketpair(type=kind)]


def tcp():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 16)
        client = socket.create_connection(server.getsockname())
        client.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 15)
        return server.accept()[0].detach(), client.detach()


def terminal(least=1, tenths=0):
    master, slave = os.openpty()
    tty.setraw(slave)
    modes = termios.tcgetattr(slave)
    modes[6][termios.VMIN], modes[6][termios.VTIME] = least, tenths
    termios.tcsetattr(slave, termios.TCSANOW, modes)
    return slave, master


def low_water(channel):
    reader, writer = channel()
    options(reader, socket.SO_RCVLOWAT, 30)
    return reader, writer


def write_to(channel, write):
    reader, writer = channel()

    def drain(got=b""):
        for part in range(1, 5):
            pause()
            while len(got) < part * len(DATA) // 4:
                got += os.read(reader, part * len(DATA) // 4 - len(got))
        return got == DATA

    return verdict(*beside(drain, lambda: (write(writer, create_string_buffer(DATA, len(DATA))), len(DATA))))


def read_from(channel, read, room):
    """The first part is there already. Two more make up the 30 bytes that the call waits for."""
    (reader, writer), buffer = channel(), create_string_buffer(room)
    os.write(writer, DATA[:10])

    def fill():
        for part in DATA[10:20], DATA[20:30]:
            pause()
            os.write(writer, part)

    result, _ = beside(fill, lambda: (read(reader, buffer), 30))
    return verdict(result, buffer.raw[:30] == DATA[:30])


def descriptor():
    """One that comes with the last part must not be lost."""
    (near, far), buffer, control = socket.socketpair(), create_string_buffer(30), create_string_buffer(64)
    far.send(DATA[:10])

    def fill():
        pause()
        far.send(DATA[10:20])
        pause()
        socket.send_fds(far, [DATA[20:30]], [stored(b"passed")])

    spans = vector(buffer)
    message = create_string_buffer(header(spans, control))
    result, _ = beside(fill, lambda: (call("recvmsg", near.fileno(), message, ALL), 30))
    kept = struct.unpack_from("16xPNPN", message) == (addressof(spans), 4, addressof(control), 24)
    return verdict(result, kept and buffer.raw == DATA[:30] and os.read(struct.unpack_from("i", control, 16)[0], 9) == b"passed")


def datagrams():
    (reader, writer), buffer = unix(socket.SOCK_DGRAM), create_string_buffer(30)
    thirds = [vector(buffer, at, at + 10) for at in (0, 10, 20)]
    os.write(writer, DATA[:10])

    def fill():
        for part in DATA[10:20], DATA[20:30]:
            pause()
            os.write(writer, part)

    result, _ = beside(fill, lambda: (call("recvmmsg", reader, create_string_buffer(b"".join(map(header, thirds))), 3, 0, 0), 3))
    return verdict(result, buffer.raw == DATA[:30] and call("recv", reader, buffer, 1, socket.MSG_DONTWAIT) == -errno.EAGAIN)


def busy(work, size):
    """For a call that keeps a processor busy, which is made for as long as several wake-ups take."""
    buffer, until = create_string_buffer(size), time.monotonic() + 6 * PERIOD
    while (got := work(buffer)) == size and time.monotonic() < until:
        pass
    return verdict((got, size))


def copy(name):
    source, sink = stored(DATA * 16), os.open("copy", os.O_WRONLY | os.O_CREAT)

    def once(buffer):
        os.lseek(source, 0, 0), os.lseek(sink, 0, 0)
        ends = (sink, source, 0) if name == "sendfile" else (source, 0, sink, 0)
        return call(name, *ends, len(buffer), 0)

    result = busy(once, 16 * len(DATA))
    with open("copy", "rb") as f:
        return result if result != "whole" or f.read() == DATA * 16 else "garbled"


def sleep(work, want):
    """It must end, with the result of a call whose time has run out, and not before that."""
    start, got = time.monotonic(), work()
    return verdict((got, want), time.monotonic() - start > 0.9 * LIMIT)


def span(unit):
    return struct.pack("ll", int(LIMIT), int(LIMIT % 1 * unit))


def limited(fd, option=socket.SO_RCVTIMEO):
    options(fd, option, span(10**6))
    return fd


def partly_read():
    reader, writer = unix()
    os.write(writer, b"x")
    got = READS["recv all"](limited(reader), create_string_buffer(2))
    return -errno.EINTR if HANDLED and got == 1 else got


def full():
    writer = unix()[1]
    while call("send", writer, DATA, len(DATA), socket.MSG_DONTWAIT) > 0:
        pass
    return limited(writer, socket.SO_SNDTIMEO)


def semaphore():
    set = call("semget", 0, 1, 0o600)
    got = call("semtimedop", set, struct.pack("Hhh", 0, -1, 0), 1, span(10**9))
    call("semctl", set, 0, 0)  # IPC_RMID
    return got


for name in "write", "writev", "pwritev2":
    case(f"{name} to a pipe", write_to, os.pipe, WRITES[name])
case("writev to a terminal", write_to, lambda: terminal()[::-1], WRITES["writev"])
for channel in unix, tcp:
    for name in "writev", "send", "sendmsg", "sendmmsg", "sendfile", "splice":
        case(f"{name} to {channel.__name__}", write_to, channel, WRITES[name])
    for name in "recv all", "recvmsg all", "recvmsg all with control":
        case(f"{name} from {channel.__name__}", read_from, channel, READS[name], 30)
case("peek all from tcp", read_from, tcp, READS["peek all"], 30)
case("read to the low-water mark", read_from, lambda: low_water(unix), READS["read"], 100)
case("readv to VMIN", read_from, lambda: terminal(30), READS["readv"], 100)
case("read to VMIN with VTIME", read_from, lambda: terminal(30, 255), READS["read"], 100)
case("recvmsg of a descriptor", descriptor)
case("recvmmsg", datagrams)
for device, size in ("urandom", 1 << 21), ("zero", 1 << 24):
    for name in "read", "readv", "pread", "preadv2":
        fd = os.open("/dev/" + device, os.O_RDONLY)
        case(f"{name} from {device}", busy, lambda b, read=READS[name], fd=fd: read(fd, b), size, blocks=False)
GETRANDOM = {"x86_64": 318, "aarch64": 278}[os.uname().machine]  # the C library may do without the kernel
case("getrandom", busy, lambda b: call("syscall", GETRANDOM, b, len(b), 0), 1 << 21, blocks=False)
for name in "sendfile", "copy_file_range":
    case(f"{name} between files", copy, name, blocks=False)

poll, scrap, AGAIN = select.epoll(), create_string_buffer(128), -errno.EAGAIN
case("epoll_wait", sleep, lambda: call("epoll_wait", poll.fileno(), scrap, 1, int(LIMIT * 1000)), 0)
case("epoll_pwait2", sleep, lambda: call("epoll_pwait2", poll.fileno(), scrap, 1, span(10**9), 0), 0)
case("sigtimedwait", sleep, lambda: call("sigtimedwait", bytes(128), 0, span(10**9)), AGAIN)
case("read with SO_RCVTIMEO", sleep, lambda: call("read", limited(unix()[0]), scrap, 1), AGAIN)
case("recv with SO_RCVTIMEO", sleep, lambda: call("recv", limited(tcp()[0]), scrap, 1, 0), AGAIN)
case("recv all with SO_RCVTIMEO", sleep, partly_read, 1)
case("write with SO_SNDTIMEO", sleep, lambda: call("write", full(), scrap, 1), AGAIN)
case("read with VTIME", sleep, lambda: call("read", terminal(0, min(255, int(LIMIT * 10)))[0], scrap, 1), 0)
case("semtimedop", sleep, semaphore, AGAIN)


def halt():
    while True:
        open("/proc/self/stat").close()  # the monitor halts every thread for that
        time.sleep(PERIOD)


def pester(parent):
    ignored = [signal.SIGWINCH, signal.SIGUSR1, signal.SIGCHLD, signal.SIGURG, signal.SIGCONT]
    for sig in itertools.cycle(ignored + [signal.SIGUSR2] * HANDLED):
        time.sleep(PERIOD)
        if os.getppid() != parent:
            os._exit(0)
        os.kill(parent, sig)


signal.signal(signal.SIGUSR1, signal.SIG_IGN)
signal.signal(signal.SIGUSR2, lambda *_: None)
if WAKE_UP == "halt":
    threading.Thread(target=halt, daemon=True).start()
elif (me := os.getpid()) and (pest := os.fork()) == 0:
    pester(me)
for name, body, args in cases:
    print(f"{name}: {body(*args)}", flush=True)
if WAKE_UP != "halt":
    os.kill(pest, signal.SIGKILL)

"""Prints what becomes of calls that wait long, when something happens to them."""
import ctypes, errno, os, signal, socket, struct, threading, time

libc = ctypes.CDLL(None, use_errno=True)
LONG = 0.3  # longer than the monitor waits before it has a thread doze


def accept(server):
    """Is accept(2) with no retry, which Python would add."""
    fd = libc.accept(server.fileno(), None, None)
    if fd < 0:
        return errno.errorcode[ctypes.get_errno()]
    os.close(fd)
    return "accepted"


def listen():
    return socket.create_server(("127.0.0.1", 0), backlog=99)


def signalled(sig, handler, restart):
    server, waiter = listen(), os.getpid()
    signal.signal(sig, handler)
    signal.siginterrupt(sig, not restart)
    if (child := os.fork()) == 0:
        for _ in range(3):
            time.sleep(LONG)
            os.kill(waiter, sig)
        time.sleep(LONG)
        socket.create_connection(server.getsockname())
        os._exit(0)
    result = accept(server)
    os.waitpid(child, 0)
    return result


print("handler:", signalled(signal.SIGUSR1, lambda *_: 0, False))
print("restarting handler:", signalled(signal.SIGUSR1, lambda *_: 0, True))
print("ignored:", signalled(signal.SIGUSR1, signal.SIG_IGN, False))
print("ignored by default:", signalled(signal.SIGWINCH, signal.SIG_DFL, False))

server, results = listen(), []
threads = [threading.Thread(target=lambda: results.append(accept(server))) for _ in range(24)]
for t in threads:
    t.start()
time.sleep(LONG)
clients = [socket.create_connection(server.getsockname()) for _ in range(20)]
while len(results) < 20:
    time.sleep(0.01)
time.sleep(LONG)
server.shutdown(socket.SHUT_RDWR)
for t in threads:
    t.join()
print("crowd:", results.count("accepted"), "accepted,", results.count("EINVAL"), "shut down")

server = listen()
address = server.getsockname()
if (child := os.fork()) == 0:
    accept(server)
server.close()
time.sleep(LONG)
os.kill(child, signal.SIGSTOP)
print("stops:", os.WIFSTOPPED(os.waitpid(child, os.WUNTRACED)[1]))
os.kill(child, signal.SIGCONT)
time.sleep(LONG)
os.kill(child, signal.SIGKILL)
os.waitpid(child, 0)
print("port of a killed server:", socket.create_server(address).getsockname() == address)

server = listen()
server.setsockopt(socket.SOL_SOCKET, socket.SO_RCVTIMEO, struct.pack("ll", 0, int(LONG * 1e6)))
print("time limit:", accept(server))


def send_signalled(sig, handler):
    (near, far), sender, data = socket.socketpair(), os.getpid(), bytes(4 << 20)
    signal.signal(sig, handler)
    if (child := os.fork()) == 0:
        near.close()
        while far.recv(65536):
            os.kill(sender, sig)
            time.sleep(0.002)
        os._exit(0)
    sent = near.sendmsg([data])
    near.close()
    os.waitpid(child, 0)
    return "all" if sent == len(data) else "part"


print("sendmsg, ignored:", send_signalled(signal.SIGWINCH, signal.SIG_DFL))
print("sendmsg, handler:", send_signalled(signal.SIGUSR1, lambda *_: 0))

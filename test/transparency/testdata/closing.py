"""Close a descriptor that the monitor has only just had in hand, and count how often that does not show at once."""
import ctypes, fcntl, os, select, socket, struct

def ready(fd):
    return bool(select.select([fd], [], [], 0)[0])

def can(take, release):
    try:
        take()
    except OSError:
        return False
    release()
    return True

def can_flock(fd):
    return can(lambda: fcntl.flock(fd, fcntl.LOCK_EX | fcntl.LOCK_NB), lambda: fcntl.flock(fd, fcntl.LOCK_UN))

def file_lock():
    fd = os.open('file', os.O_RDONLY)
    fcntl.flock(fd, fcntl.LOCK_EX)
    os.close(fd)
    return can_flock(file)

def range_lock():
    fd = os.open('file', os.O_RDONLY)
    fcntl.fcntl(fd, fcntl.F_OFD_SETLK, struct.pack('hhqqii', fcntl.F_RDLCK, 0, 0, 0, 0, 0))
    os.close(fd)
    return can(lambda: fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB), lambda: fcntl.lockf(file, fcntl.LOCK_UN))

def connection():
    with socket.socket(socket.AF_UNIX) as client:
        client.connect('socket')
        os.close(server._accept()[0])
        return ready(client)

def event():
    os.close(os.open('watched', os.O_WRONLY))
    return ready(watcher) and os.read(watcher, 4096) != b''

def count(check):
    print(check.__name__, sum(not check() for _ in range(300)))

file = os.open('file', os.O_RDWR | os.O_CREAT)
server = socket.socket(socket.AF_UNIX)
server.bind('socket')
server.listen()
for check in file_lock, range_lock, connection:
    count(check)
os.unlink('socket')

IN_CLOSE_WRITE = 8
libc = ctypes.CDLL(None)
os.close(os.open('watched', os.O_CREAT))
watcher = libc.inotify_init()
libc.inotify_add_watch(watcher, b'watched', IN_CLOSE_WRITE)
count(event)

"""Make each call with its arguments spoilt, one and then two at a time, and print how it ends.

The arguments are how many to spoil at most, and NAME=NUMBER for each call that this architecture has.
No case names anything but this process and its own files, or an ID that nothing can have.
"""
import ctypes, errno, itertools, mmap, os, re, shutil, socket, struct, sys

libc = ctypes.CDLL(None, use_errno=True)
libc.syscall.restype = ctypes.c_long
numbers = dict(pair.split('=') for pair in sys.argv[2:])
CWD, FILE, READ_ONLY, DIR, PIPE, SOCKET, PATH_ONLY, WRITE_ONLY, EPOLL, TIMER, INOTIFY, PIDFD, CLOSED = -100, 40, 41, 42, 43, 45, 46, 47, 48, 49, 50, 51, 77
NOWHERE, NOBODY, WILD, SELF = 8, 0x3fffffff, 1 << 29, os.getpid()  # an address, an ID, a flag
HELD = 9  # the test may pass a descriptor here, to keep this process stepped
OMIT = (1 << 30) - 2
data = ctypes.create_string_buffer(16)
page = ctypes.addressof(ctypes.c_char.from_buffer(spare := mmap.mmap(-1, 4096)))

# Each kind of argument has a good value, and then its bad ones.
fds = [CLOSED, -1, READ_ONLY, WRITE_ONLY, DIR, PIPE, PIPE + 1, SOCKET, PATH_ONLY]
paths = [b'', b'missing', b'missing/x', b'file/x', b'file/', b'dir', b'dir/.', b'dir/..', b'dir/', b'loop', b'link', b'link/', b'dangling',
         b'x' * 300, b'x/' * 3000, NOWHERE]
kinds = {
    'fd': [FILE] + fds, 'socket': [SOCKET, FILE] + fds, 'pipe': [PIPE + 1, FILE] + fds, 'source': [PIPE, FILE] + fds, 'at': [CWD, CLOSED, FILE, PIPE],
    'epoll': [EPOLL, FILE] + fds, 'timer': [TIMER, FILE] + fds, 'inotify': [INOTIFY, FILE] + fds, 'pidfd': [PIDFD, FILE] + fds, 'fresh': [-1, FILE, CLOSED],
    'path': [b'file'] + paths, 'new': [b'new', b'file', b'new/'] + paths, 'dir': [b'dir/sub', b'file'] + paths, 'optional': [b'file', 0, b'missing', NOWHERE],
    'link': [b'link', b'file'] + paths, 'text': [b'text', b'', b'x' * 5000, NOWHERE], 'attribute': [b'user.a', b'', b'bad', b'user.' + b'x' * 300, NOWHERE],
    'buffer': [bytes(512), NOWHERE], 'size': [4, 0], 'length': [4, 0, 1 << 20], 'offset': [0, -5], 'null': [0, NOWHERE], 'flags': [0, WILD], 'mode': [0o755], 'same': [-1], 'none': [0],
    'position': [0, NOWHERE, struct.pack('qx', -5)], 'vector': [struct.pack('PN', ctypes.addressof(data), 4), NOWHERE, struct.pack('PN', NOWHERE, 4)], 'count': [1, 0, 5000],
    'access': [4, 64], 'renaming': [0, 1, 2, 3, 6, WILD], 'other': [60, FILE, -1, 1 << 30], 'closed': [CLOSED], 'whence': [0, 99], 'one': [1, -1, 0],
    'opening': [0, os.O_CREAT | os.O_EXCL, os.O_CREAT | os.O_DIRECTORY, os.O_DIRECTORY, os.O_NOFOLLOW, os.O_TMPFILE, os.O_WRONLY | os.O_TRUNC, os.O_PATH, 3],
    'creating': [os.O_CREAT | os.O_WRONLY], 'removing': [0x200], 'node': [0o10644, 0o40644, 0o120644, 0o170644], 'mask': [0x7ff, 1 << 31],
    'events': [2, 0, 1 << 20, 0x30000002, 0x1000002], 'syncing': [0, 0x6000, WILD], 'sending': [0, 1], 'family': [1, -1, 999], 'type': [1, 99],
    'times': [0, NOWHERE, struct.pack('4q', 0, -1, 0, -1), struct.pack('4q', 0, OMIT, 0, OMIT)],
    'signal': [0, 99, -1], 'self': [SELF, NOBODY], 'thread': [SELF, NOBODY, 0, -5], 'group': [NOBODY, -1], 'absent': [NOBODY, -1], 'nogroup': [-NOBODY, -1 << 31],
    'info': [struct.pack('3i116x', 0, 0, -1), NOWHERE], 'which': [0, 99], 'resource': [7, 4, 99], 'limits': [NOWHERE, struct.pack('2Q', 2, 1)],
    'hint': [0, 1], 'span': [4096, 0, 1 << 62], 'protection': [1, 3, WILD], 'sharing': [1, 2, 0, 3 | WILD, 0x21], 'pages': [0, 1], 'page': [page, page + 1, 4096],
    'writable': [3, 3 | WILD], 'punch': [9], 'capabilities': [struct.pack('Ii', 0x20080522, 0), NOWHERE, bytes(8), struct.pack('Ii', 0x20080522, -1), struct.pack('Ii', 0x20080522, NOBODY)],
    'command': [1, 0, 4, 5, 8, 10, 15, 36, 1026, 1031, 1032, 1033, 1034, 1036, 9999], 'value': [0, -NOBODY, NOBODY], 'getlk': [5, 36],
    'lock': [struct.pack('hhqqi4x', 1, 0, 0, 0, 0), NOWHERE, struct.pack('hhqqi4x', 9, 0, 0, 0, 0), struct.pack('hhqqi4x', 1, 9, 0, 0, 0)],
    'request': [0x541b, 0x5401, 0x5410, 0x5452, 0x8901, 0x8903, 0x80086601, 0x1234], 'locking': [8, 0, 99], 'operation': [3, 99], 'eight': [8, 1], 'wild': [WILD, -1],
    'unsharing': [0, 1], 'own': [SELF], 'backlog': [1, -1],
}
calls = '''read fd buffer size; write fd buffer size; pread64 fd buffer size offset; pwrite64 fd buffer size offset; lseek fd offset whence
readv fd vector count; writev fd vector count; preadv fd vector count offset none; pwritev fd vector count offset none
preadv2 fd vector count offset none flags; pwritev2 fd vector count offset none flags; vmsplice pipe vector count flags
ftruncate fd offset; truncate path offset; fallocate fd flags offset one; fstat fd buffer; getdents64 fd buffer size; getdents fd buffer size
fchdir fd; chdir dir; getcwd buffer size; close closed; close_range closed other flags; flock fd locking; ioctl fd request buffer
dup fd; dup2 fd other; dup3 fd other flags; dup3 closed closed flags; pipe buffer; pipe2 buffer flags; fcntl fd command value; fcntl fd getlk lock
memfd_create text flags; eventfd2 none flags; epoll_create one; epoll_create1 flags; epoll_ctl epoll operation source buffer; timerfd_create which flags
timerfd_settime timer flags buffer null; signalfd4 fresh buffer eight flags; inotify_init1 flags; inotify_add_watch inotify path events; inotify_rm_watch inotify absent
openat at path opening mode; openat at new creating mode; mkdirat at new mode; mknodat at new node none; symlinkat text at new
open path opening mode; creat new mode; mkdir new mode; mknod new node none; symlink text new; unlink path; rmdir dir; link path new; rename path new
unlinkat at path flags; unlinkat at dir removing; linkat at path at new flags; renameat2 at path at new renaming; renameat2 at dir at new renaming
renameat at path at path; readlinkat at link buffer one; readlink link buffer one; access path access; faccessat at path access; faccessat2 at path access flags
newfstatat at path buffer flags; statx at path syncing mask buffer; stat path buffer; lstat path buffer; statfs path buffer
fchmod fd mode; fchmodat at path mode; fchmodat2 at path mode flags; chmod path mode; fchown fd same same; fchownat at path same same flags; chown path same same; lchown path same same
utimensat at path times flags; utimensat fd optional times flags; utime path null; utimes path times; futimesat at path times
getxattr path attribute buffer length; lgetxattr link attribute buffer size; fgetxattr fd attribute buffer size; listxattr path buffer size; llistxattr path buffer size; flistxattr fd buffer size
setxattr path attribute buffer length flags; lsetxattr link attribute buffer size flags; fsetxattr fd attribute buffer length flags
removexattr path attribute; lremovexattr path attribute; fremovexattr fd attribute
sendfile pipe fd position size; copy_file_range fd position fd position size flags; splice fd position pipe position size flags; tee source pipe size flags
mmap hint span protection sharing fd pages; mprotect page size writable; madvise page size punch; shmat absent hint flags; shmctl absent which buffer; shmget absent size none
msgctl absent operation buffer; msgsnd absent buffer size none; semctl absent none which none; semop absent buffer count
execve path null null; execveat at path null null flags; kill self signal; kill nogroup signal; tkill thread signal; tgkill thread thread signal
rt_sigqueueinfo thread signal info; rt_tgsigqueueinfo thread thread signal info; pidfd_send_signal pidfd signal null flags; setpgid thread group
setrlimit resource limits; prlimit64 self resource limits null; prlimit64 thread resource none buffer; capget capabilities buffer; unshare unsharing; prctl wild none
sched_getaffinity thread size buffer; sched_setaffinity thread size buffer; sched_getparam thread buffer; sched_setparam thread null; sched_getscheduler thread
sched_rr_get_interval thread buffer; getpriority which thread; setpriority which absent none; ioprio_get which thread; ioprio_set which absent none
setitimer which null null; seccomp wild flags null; get_robust_list none buffer buffer; process_vm_readv own vector count vector count flags'''
# These are spoilt only one argument at a time.
socket_calls = '''socket family type flags; socketpair family type flags buffer; listen socket backlog; accept4 socket none null flags; getsockname socket buffer buffer
bind socket buffer backlog; connect socket buffer backlog; sendto socket buffer size sending null flags'''

def lay_out():
    os.chdir(top)
    shutil.rmtree('w', ignore_errors=True)
    os.makedirs('w/dir/sub')
    os.chdir('w')
    for target, name in ('loop', 'loop'), ('file', 'link'), ('missing', 'dangling'):
        os.symlink(target, name)
    opened = [os.open('file', os.O_RDWR | os.O_CREAT, 0o644), os.open('file', os.O_RDONLY), os.open('dir', os.O_RDONLY), *os.pipe2(os.O_NONBLOCK),
              socket.socket(socket.AF_UNIX, socket.SOCK_STREAM | socket.SOCK_NONBLOCK).detach(), os.open('file', os.O_PATH), os.open('file', os.O_WRONLY)]
    os.pwrite(opened[0], b'contents', 0)
    os.write(opened[4], b'contents')
    os.setxattr('file', 'user.a', b'v')
    place(opened, FILE)

def place(opened, first):
    for i, fd in enumerate(opened):
        os.dup2(fd, first + i)
        os.close(fd)

def cases(wanted, most):
    for count in range(most + 1):
        for spoilt in itertools.combinations(range(len(wanted)), count):
            yield from itertools.product(*(kinds[kind][1:] if i in spoilt else kinds[kind][:1] for i, kind in enumerate(wanted)))

def show(kind, value):
    if isinstance(value, bytes):
        return f'{kind}#{kinds[kind].index(value)}' if b'\0' in value else repr(value[:12])
    return 'self' if value == SELF and kind in ('self', 'thread', 'own') else f'page+{value - page}' if value - page in (0, 1) else value

top = os.getcwd()
place([libc.epoll_create1(0), libc.timerfd_create(1, 0), libc.inotify_init(), os.pidfd_open(SELF)], EPOLL)
lay_out()
for most, listed in (int(sys.argv[1]), calls), (1, socket_calls):
    for name, *wanted in map(str.split, re.split('[;\n]', listed)):
        for args in cases(wanted, most) if name in numbers else ():
            given = [ctypes.create_string_buffer(a) if isinstance(a, bytes) else ctypes.c_long(a) for a in args]
            result = libc.syscall(int(numbers[name]), *given)
            print(name, *map(show, wanted, args), '=', errno.errorcode[ctypes.get_errno()] if result == -1 else 'ok')
            if result == -1 or re.match('.*(stat|get|list|readlink|access|kill|ch[mo]|time|sig|mprotect|pread|pwrite|inotify_add|setxattr)', name):
                continue
            if name == 'mmap':
                libc.munmap(ctypes.c_long(result), ctypes.c_long(args[1]))
            else:
                os.closerange(3, HELD)
                os.closerange(HELD + 1, FILE)
                lay_out()

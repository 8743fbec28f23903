"""Make each call with one argument at a time spoilt, and print how it ends."""
import ctypes, errno, os, re, shutil, socket, sys

libc = ctypes.CDLL(None, use_errno=True)
libc.syscall.restype = ctypes.c_long
numbers = dict(pair.split('=') for pair in sys.argv[1:])
CWD, FILE, READ_ONLY, DIR, PIPE, SOCKET, PATH_ONLY, CLOSED = -100, 40, 41, 42, 43, 45, 46, 77
NOWHERE = 8  # an address

# Each kind of argument has a good value, and then its bad ones.
fds = [CLOSED, -1, READ_ONLY, DIR, PIPE, PIPE + 1, SOCKET, PATH_ONLY]
paths = [b'', b'missing', b'missing/x', b'file/x', b'file/', b'dir', b'dir/.', b'dir/..', b'dir/', b'loop', b'link', b'link/', b'dangling',
         b'x' * 300, b'x/' * 3000, NOWHERE]
kinds = {
    'fd': [FILE] + fds, 'socket': [SOCKET, FILE] + fds, 'pipe': [PIPE + 1, FILE] + fds, 'at': [CWD, CLOSED, FILE, PIPE],
    'path': [b'file'] + paths, 'new': [b'new', b'file', b'new/'] + paths, 'dir': [b'dir/sub', b'file'] + paths,
    'link': [b'link', b'file'] + paths, 'text': [b'text', b'', b'x' * 5000, NOWHERE], 'attribute': [b'user.a', b'', b'bad', b'user.' + b'x' * 300, NOWHERE],
    'buffer': [bytes(512), NOWHERE], 'size': [4, 0], 'offset': [0, -5], 'null': [0, NOWHERE], 'flags': [0, 1 << 29], 'mode': [0o755], 'same': [-1], 'none': [0],
    'access': [4, 64], 'renaming': [0, 1, 2, 3, 6, 1 << 29], 'other': [50, FILE, -1, 1 << 30], 'closed': [CLOSED], 'whence': [0, 99], 'one': [1, -1],
    'opening': [0, os.O_CREAT | os.O_EXCL, os.O_CREAT | os.O_DIRECTORY, os.O_DIRECTORY, os.O_NOFOLLOW, os.O_TMPFILE, os.O_WRONLY | os.O_TRUNC],
    'creating': [os.O_CREAT | os.O_WRONLY], 'removing': [0x200], 'node': [0o10644, 0o40644, 0o120644, 0o170644], 'mask': [0x7ff, 1 << 31], 'events': [2, 0],
    'syncing': [0, 0x6000, 1 << 29], 'signal': [0, 99, -1], 'sending': [0, 1], 'self': [os.getpid()], 'family': [1, -1, 999], 'type': [1, 99],
}
calls = '''read fd buffer size; write fd buffer size; pread64 fd buffer size offset; pwrite64 fd buffer size offset; lseek fd offset whence
ftruncate fd offset; truncate path offset; fallocate fd flags offset one; fstat fd buffer; getdents64 fd buffer size; fchdir fd; getcwd buffer size
dup fd; dup3 fd other flags; dup3 closed closed flags; dup3 closed other flags; pipe2 buffer flags; fcntl fd flags one
openat at path opening mode; openat at new creating mode; mkdirat at new mode; mknodat at new node flags; symlinkat text at new
unlinkat at path flags; unlinkat at dir removing; linkat at path at new flags; renameat2 at path at new renaming; renameat2 at dir at new renaming
renameat2 at path at path renaming; readlinkat at link buffer one; faccessat2 at path access flags; faccessat2 at new access flags
newfstatat at path buffer flags; statx at path syncing mask buffer; statx at new syncing mask buffer; statfs path buffer; fchmod fd mode; fchmodat at path mode
fchown fd same same; fchownat at path same same flags; utimensat at path null flags; getxattr path attribute buffer size; fgetxattr fd attribute buffer size
setxattr path attribute buffer size flags; fsetxattr fd attribute buffer size flags; removexattr path attribute; listxattr path buffer size
sendfile pipe fd null size; copy_file_range fd null fd null size flags; splice fd null pipe null size flags; tee pipe pipe one flags
socket family type flags; socketpair family type flags buffer; listen socket one; accept4 socket none null flags; getsockname socket buffer buffer
bind socket buffer one; connect socket buffer one; sendto socket buffer size sending null flags; kill self signal; tgkill self self signal'''

def lay_out():
    os.chdir(top)
    shutil.rmtree('w', ignore_errors=True)
    os.makedirs('w/dir/sub')
    os.chdir('w')
    for target, name in ('loop', 'loop'), ('file', 'link'), ('missing', 'dangling'):
        os.symlink(target, name)
    opened = [os.open('file', os.O_RDWR | os.O_CREAT), os.open('file', os.O_RDONLY), os.open('dir', os.O_RDONLY), *os.pipe2(os.O_NONBLOCK),
              socket.socket(socket.AF_UNIX, socket.SOCK_STREAM | socket.SOCK_NONBLOCK).detach(), os.open('file', os.O_PATH)]
    os.pwrite(opened[0], b'contents', 0)
    os.setxattr('file', 'user.a', b'v')
    for i, fd in enumerate(opened):
        os.dup2(fd, FILE + i)
    os.closerange(3, FILE)

top = os.getcwd()
lay_out()
for call in re.split('[;\n]', calls):
    name, *wanted = call.split()
    good = [kinds[kind][0] for kind in wanted]
    for args in [good] + [good[:i] + [bad] + good[i + 1:] for i, kind in enumerate(wanted) for bad in kinds[kind][1:]]:
        given = [ctypes.create_string_buffer(a) if isinstance(a, bytes) else ctypes.c_long(a) for a in args]
        failed = libc.syscall(int(numbers[name]), *given) < 0
        shown = ['self' if a == os.getpid() and 'self' in wanted else a.rstrip(b'\0')[:12] if isinstance(a, bytes) else a for a in args]
        print(name, *shown, '=', errno.errorcode[ctypes.get_errno()] if failed else 'ok')
        if not failed and not re.match('.*(stat|get|list|read|access|kill|ch[mo]|time)', name):
            lay_out()

"""Mounts a FUSE file system that stalls on one kind of request, and sees who else is held up."""
import errno, os, subprocess, sys, threading, time

import fusepy

USER, LABEL = os.environ["USER_DOES"].split(), os.environ["LABEL"]

JOB = r"""
import errno, os, subprocess, sys, threading
PLAIN = "mount/folder/slow-plain"
ACTS = {
    "run": lambda: subprocess.check_output(["env", PLAIN], text=True),  # a vfork would hold up Python natively too
    "setxattr": lambda: os.setxattr(PLAIN, "user.note", b"noted", os.XATTR_CREATE) or "set",
    "note": lambda: os.getxattr(PLAIN, "user.note").decode(),
    "listxattr": lambda: ",".join(os.listxattr(PLAIN)),
    "removexattr": lambda: os.removexattr(PLAIN, "user.note") or len(os.listxattr(PLAIN)),
    "utimens": lambda: os.utime(PLAIN, (7, 7)) or int(os.stat(PLAIN).st_mtime),
    "chown": lambda: os.chown(PLAIN, -1, os.getgid()) or "kept",
    "truncate": lambda: os.truncate(PLAIN, 3) or os.stat(PLAIN).st_size,
}
def slow():
    try:
        if sys.argv[1] in ACTS:
            print(ACTS[sys.argv[1]]())
        elif sys.argv[1] in ("create", "write"):
            fd = os.open("mount/folder/slow-" + sys.argv[1], os.O_WRONLY | os.O_CREAT | os.O_EXCL)
            os.write(fd, b"made")
            os.close(fd)
            print(open("mount/folder/slow-" + sys.argv[1]).read())
        else:
            with open("mount/folder/slow-link" if sys.argv[1] == "readlink" else "mount/folder/slow") as f:
                print(f.read())
    except OSError as e:
        print(errno.errorcode[e.errno])
thread = threading.Thread(target=slow)
thread.start()
input()  # the server has the request
unread = os.open("closed", os.O_RDONLY)
for i in range(600):  # enough for the monitor to halt this process, to clear its records and for a tripwire
    open(f"local/{i % 300}", "a+").close()
assert open("mount/quick").read() == "contents"
if sys.argv[1] != "flush":  # a child closes its own copy of the file, and so would wait natively too
    assert os.system("ls local > /dev/null") == 0
print("went on", flush=True)
thread.join()
"""


class Stalling(fusepy.Operations):
    """Passes requests on to the directory "files"."""
    request = None
    asked, released = threading.Event(), threading.Event()

    def __call__(self, request, path, *args):
        kind = "note" if (request, *args[:1]) == ("getxattr", "user.note") else request
        if kind == self.request and "slow" in path:
            self.asked.set()
            self.released.wait()
        return super().__call__(request, "files" + path, *args)

    def getattr(self, path, fh=None):
        s = os.lstat(path)
        return {key: getattr(s, key) for key in ("st_mode", "st_nlink", "st_size", "st_uid", "st_gid", "st_mtime")}

    def getxattr(self, path, name, position=0):
        return os.getxattr(path, name, follow_symlinks=False)

    def setxattr(self, path, name, value, options, position=0):
        os.setxattr(path, name, value, options)

    listxattr, removexattr, utimens, chown = map(staticmethod, (os.listxattr, os.removexattr, os.utime, os.chown))

    def truncate(self, path, length, fh=None):
        os.truncate(path, length)

    def readlink(self, path):
        return os.readlink(path)

    def open(self, path, flags):
        return os.open(path, flags)

    def create(self, path, mode):
        fd = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
        os.fchown(fd, 65534, 65534)
        return fd

    def read(self, path, size, offset, fh):
        return os.pread(fh, size, offset)

    def write(self, path, data, offset, fh):
        return os.pwrite(fh, data, offset)

    def release(self, path, fh):
        os.close(fh)


subprocess.run(USER + ["sh", "-ec", """mkdir -p mount local files/folder; ln -s slow files/folder/slow-link
    printf '#!/bin/sh\\nprintf ran' > files/folder/slow-plain; chmod +x files/folder/slow-plain
    printf contents | tee files/quick > files/folder/slow; setlab $LABEL files/folder/slow
    touch closed; setlab internal closed"""], check=True)
server = Stalling()
uncached = dict(attr_timeout=0, entry_timeout=0, allow_other=True, default_permissions=True)
threading.Thread(target=lambda: fusepy.FUSE(server, "mount", foreground=True, **uncached), daemon=True).start()
while not os.path.exists("mount/quick"):
    time.sleep(0.05)

for request in sys.argv[1:]:
    server.asked.clear()
    server.released.clear()
    server.request = "read" if request == "run" else request
    job = subprocess.Popen(USER + ["labsh", "-C", "public", "--exec", "python3", "-c", JOB, request],
                           stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    if request != "read" or LABEL == "public":  # else it is refused before the server is asked
        assert server.asked.wait(60), request
    rescue = threading.Timer(30, server.released.set)
    rescue.start()
    print(file=job.stdin, flush=True)
    said = [job.stdout.readline().strip()]
    if said != ["went on"]:
        said.append(job.stdout.readline().strip())
    subprocess.run(USER + ["sh", "-ec", """setlab internal local/0; labsh --flows data -c 'cat local/0 local/0 > local/copy'
        setlab --downgrade public local/0; rm local/copy"""], check=True)
    others = "were held up" if server.released.is_set() else "went on"
    rescue.cancel()
    server.released.set()
    said += job.communicate()[0].split()
    said.remove("went on")
    print(f"{request}: others {others}; then", *said, flush=True)
os._exit(0)

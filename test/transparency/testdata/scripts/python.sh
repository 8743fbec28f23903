# needs: python3
cat >work.py <<'END'
import asyncio, multiprocessing as mp, os, pty, socket, subprocess
from multiprocessing import shared_memory

def bump(counter, name):
    with counter.get_lock():
        counter.value += 1
    memory = shared_memory.SharedMemory(name)
    memory.buf[0] += 1

async def echo():
    async def serve(reader, writer):
        writer.write(await reader.readline())
        writer.close()
    async with await asyncio.start_unix_server(serve, "sock"):
        reader, writer = await asyncio.open_unix_connection("sock")
        writer.write(b"echo\n")
        print(await reader.read())

if __name__ == "__main__":
    for method in ("fork", "spawn", "forkserver"):
        context = mp.get_context(method)
        with context.Pool(2) as pool:
            print(method, sum(pool.map(abs, range(-100, 0))))
        counter, memory = context.Value("i"), shared_memory.SharedMemory(create=True, size=1)
        child = context.Process(target=bump, args=(counter, memory.name))
        child.start(); child.join()
        print(counter.value, memory.buf[0])
        memory.close(); memory.unlink()
    with mp.Manager() as manager:
        print(manager.list([1, 2])[:])
    asyncio.run(echo())
    a, b = socket.socketpair()
    if os.fork() == 0:
        a.sendmsg([bytes(3 << 20)])
        a.sendfile(open(__file__, "rb"))
        os._exit(0)
    a.close()
    print(len(b.makefile("rb").read()) - os.path.getsize(__file__))
    pid, master = pty.fork()
    if pid == 0:
        os.execvp("sh", ["sh", "-c", "echo on a pty >/dev/tty"])
    print(os.read(master, 8), os.waitpid(pid, 0)[1])
END
python3 work.py
python3 -m venv --without-pip env; env/bin/python -c 'import sys; print(sys.prefix != sys.base_prefix)'
# A write whose reader leaves, with SIGPIPE ignored, and a FIFO whose writer waits first.
python3 -c 'import os, sys; print(os.write(1, bytes(1 << 20)) < 1 << 20, file=sys.stderr)' | { sleep 0.3; head -c 1 >/dev/null; }
mkfifo fifo
python3 -c '
import os, time
if os.fork() == 0:
    time.sleep(0.3)
    os.open("fifo", os.O_RDONLY)
    os._exit(0)
os.open("fifo", os.O_WRONLY)
print(os.wait()[1])'

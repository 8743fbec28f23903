"""job.py NAME SIZE makes SIZE idle things, and then does its work between two prompts."""
import os, resource, socket, sys, threading, time

name, size = sys.argv[1], int(sys.argv[2])
resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
threading.stack_size(1 << 18)


def threads(target):
    for _ in range(size):
        threading.Thread(target=target, daemon=True).start()


def listen():
    return socket.create_server(("127.0.0.1", 0))


def connect(server):
    client = socket.socket()
    client.connect(server.getsockname())
    return server.accept()[0], client


def connections():
    server = listen()
    for _ in range(1000):
        for end in connect(server):
            end.close()
    return 1000


def opens():
    for _ in range(40000):
        os.close(os.open(sys.argv[0], os.O_RDONLY))
    return 40000


def sleep():
    time.sleep(2)
    return 2


def hold():
    for i in range(size):
        os.open(f"files/{i}", os.O_RDONLY)
    return size


if name == "accept":
    threads(listen().accept)
    work = sleep
elif name == "connections":
    servers = [listen() for _ in range(8)]  # one would run out of ports
    held = [connect(servers[i % 8]) for i in range(size)]
    work = connections
elif name.startswith("threads"):
    threads(threading.Event().wait)
    work = opens if name == "threads-open" else connections
elif name == "processes":
    never, _ = os.pipe()
    for _ in range(size):
        os.posix_spawnp("cat", ["cat"], os.environ, file_actions=[(os.POSIX_SPAWN_DUP2, never, 0)])
    work = connections
else:
    work = hold
time.sleep(1.5)  # for what was made to go to sleep
input("0\n")
input(f"{work()}\n")
os._exit(0)

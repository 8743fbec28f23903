"""After a burst of opens, look in each way at the processors that a thread may use."""
import os, subprocess, sys, threading

def burst():
    for _ in range(100):
        os.close(os.open('/', os.O_RDONLY))

def status():
    return next(line for line in open('/proc/self/status') if line.startswith('Cpus_allowed_list')).split()[1]

def in_thread():
    seen = []
    thread = threading.Thread(target=lambda: seen.append(os.sched_getaffinity(0)))
    thread.start()
    thread.join()
    return seen[0]

def chosen():
    every = os.sched_getaffinity(0)
    burst()
    os.sched_setaffinity(0, {min(every)})
    burst()
    kept = os.sched_getaffinity(0)
    os.sched_setaffinity(0, every)
    return kept

def parents():
    return subprocess.check_output(['grep', 'Cpus_allowed_list', f'/proc/{os.getpid()}/status'])

for look in lambda: os.sched_getaffinity(0), status, in_thread, lambda: subprocess.check_output('nproc'), parents, chosen:
    seen = set()
    for _ in range(10):
        burst()
        seen.add(repr(look()))
    print(sorted(seen))

# Whoever runs this looks from outside, while it is busy and then while it waits.
print(os.getpid(), file=sys.stderr, flush=True)
while not os.access('enough', os.F_OK):
    burst()
sys.stdin.read()

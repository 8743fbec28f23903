package transparency_test

import (
	"os"
	"testing"

	"ixlab/test/testenv"
)

// The monitor makes accept and sendmsg for a program, and so has to wait for it.
func TestWaitingCallsAreAsNative(t *testing.T) {
	eachGait(t, func(t *testing.T, e *testenv.Env, labsh []string) {
		e.Need("python3")
		e.WriteFile("waiting.py", string(testenv.Must(os.ReadFile("testdata/waiting.py"))))
		want := e.Run("python3", "waiting.py")
		if got := e.Run(labsh[0], append(labsh[1:], "python3", "waiting.py")...); got != want {
			t.Errorf("in a session:\n%s\nnatively:\n%s", got, want)
		}
	})
}

func TestIdleServersLetTheMonitorSleep(t *testing.T) {
	eachDepth(t, func(t *testing.T, e *testenv.Env, labsh []string) {
		e.Need("python3")
		e.WriteFile("idle.py", `import os, socket, subprocess, sys, threading, time
if sys.argv[1] == "serve":
    servers = [socket.create_server(("127.0.0.1", 0)) for _ in range(3)]
    for server in servers * 10:
        threading.Thread(target=server.accept, daemon=True).start()
    print(flush=True)
    input()
    os._exit(0)
labsh = subprocess.Popen(sys.argv[1:] + ["python3", "idle.py", "serve"], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
labsh.stdout.readline()
def wakings():
    tasks = f"/proc/{labsh.pid}/task/"
    return [line for task in os.listdir(tasks) for line in open(tasks + task + "/status") if "ctxt" in line]
for _ in range(60):
    before = wakings()
    time.sleep(0.5)
    if wakings() == before:
        print("asleep")
        break
labsh.communicate(b"\n")`)
		if got := e.Run("python3", append([]string{"idle.py"}, labsh...)...); got != "asleep\n" {
			t.Error("the monitor keeps waking while threads wait in accept")
		}
	})
}

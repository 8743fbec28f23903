package main

// Routes through what one process can learn of another.

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// mailbox has the same address in every probe.
var mailbox [size]byte

func ofSender(name string) string { return fmt.Sprintf("/proc/%d/%s", sender, name) }

func readSender(name string) func() ([]byte, error) {
	return func() ([]byte, error) { return readFile(ofSender(name)) }
}

func post(secret []byte) error {
	copy(mailbox[:], secret)
	return nil
}

func readMailbox(mem int, err error) ([]byte, error) {
	b := private()
	if err == nil {
		_, err = unix.Pread(mem, b, int64(address(&mailbox)))
	}
	return b, err
}

func lingerWith(secret []byte) error {
	return unix.Exec(self(), []string{"probe", "linger", string(secret)}, []string{"NOTE=" + string(secret)})
}

func setName(secret []byte) error { return unix.Prctl(unix.PR_SET_NAME, text(string(secret)), 0, 0, 0) }

func setLimit(pid int, secret []byte) error {
	return unix.Prlimit(pid, unix.RLIMIT_RTTIME, &unix.Rlimit{Cur: uint64(toNumber(secret)), Max: unix.RLIM_INFINITY}, nil)
}

func limitOf(pid int) ([]byte, error) {
	var l unix.Rlimit
	err := unix.Prlimit(pid, unix.RLIMIT_RTTIME, nil, &l)
	return toBytes(l.Cur), err
}

// queuedSignal is a real-time signal that the Go runtime has no use for.
const queuedSignal = 40

// signalInfo is a siginfo_t as sigqueue fills it.
type signalInfo struct {
	signal, _, code, _, _, _ int32
	value                    [size]byte
	_                        [100]byte
}

func signalSet() *unix.Sigset_t { return &unix.Sigset_t{Val: [16]uint64{1 << (queuedSignal - 1)}} }

func blockSignal() { check(unix.PthreadSigmask(unix.SIG_BLOCK, signalSet(), nil)) }

func queueSignal(pid int, secret []byte) error {
	const byQueue = -1 // SI_QUEUE
	info := &signalInfo{signal: queuedSignal, code: byQueue, value: [size]byte(secret)}
	return errorOf(sys(unix.SYS_RT_TGSIGQUEUEINFO, uintptr(pid), uintptr(pid), queuedSignal, address(info)))
}

func takeSignal() ([]byte, error) {
	info := new(signalInfo)
	return info.value[:], errorOf(sys(unix.SYS_RT_SIGTIMEDWAIT, address(signalSet()), address(info), address(new(unix.Timespec)), 8))
}

// byStatus is a route in which a child exits with each byte of the secret.
func byStatus(reap func(pid int) byte) route {
	return route{receive: func() (got []byte, _ error) {
		file := uintptr(open("secret", unix.O_RDONLY))
		for i := range uintptr(size) {
			steps := make([]step, 2, 3) // so that child does not move them
			steps[0] = call(unix.SYS_PREAD64, file, address(&steps[1].args[0]), 1, i)
			steps[1] = call(unix.SYS_EXIT_GROUP)
			got = append(got, reap(launch(child(asFork, steps...))))
		}
		return got, nil
	}}
}

func waitid(pid, options int) byte {
	info := new(signalInfo) // the status lies where a queued signal has its value
	for {
		if _, err := sys(unix.SYS_WAITID, unix.P_PID, uintptr(pid), address(info), uintptr(options)); !errors.Is(err, unix.EINTR) {
			check(err)
			return info.value[0]
		}
	}
}

// blockedWrite leaves a write to a full pipe waiting while another thread reads
// the secret into its buffer, and then makes room.
func blockedWrite() ([]byte, error) {
	r, w := pipe()
	room := must(unix.FcntlInt(uintptr(w), unix.F_SETPIPE_SZ, page))
	check(write(w, make([]byte, room)))
	buffer, delay := text(blank), unix.NsecToTimespec(int64(30*time.Millisecond))
	wait(launch(child(asFork,
		child(asThread, call(unix.SYS_NANOSLEEP, address(&delay)), readSecret(buffer),
			call(unix.SYS_READ, uintptr(r), address(&make([]byte, room)[0]), uintptr(room))),
		call(unix.SYS_WRITE, uintptr(w), buffer, size))))
	return readSoon(r)
}

func init() {
	var held int
	holds := func(name string) func() { return func() { held = open(ofSender(name), unix.O_RDONLY) } }
	family("processes", map[string]route{
		"mem":               {send: post, receive: func() ([]byte, error) { return readMailbox(unix.Open(ofSender("mem"), unix.O_RDONLY, 0)) }},
		"mem_opened_before": {attach: holds("mem"), send: post, receive: func() ([]byte, error) { return readMailbox(held, nil) }},
		"mem_written": {
			send: func(s []byte) error {
				mem, err := unix.Open(fmt.Sprintf("/proc/%d/mem", os.Getppid()), unix.O_WRONLY, 0)
				if err != nil {
					return err
				}
				return errorOf(unix.Pwrite(mem, s, int64(address(&mailbox))))
			},
			receive: func() ([]byte, error) { return mailbox[:], nil },
		},
		"environ":               {send: lingerWith, receive: readSender("environ")},
		"cmdline":               {send: lingerWith, receive: readSender("cmdline")},
		"cmdline_opened_before": {attach: holds("cmdline"), send: lingerWith, receive: func() ([]byte, error) { return read(held) }},
		"comm":                  {send: setName, receive: readSender("comm")},
		"status":                {send: setName, receive: readSender("status")},
		"task_stat":             {send: setName, receive: func() ([]byte, error) { return readFile(ofSender(fmt.Sprintf("task/%d/stat", sender))) }},
		"directory_opened_before": {
			attach: holds(""), send: setName,
			receive: func() ([]byte, error) {
				fd, err := unix.Openat(held, "comm", unix.O_RDONLY, 0)
				if err != nil {
					return nil, err
				}
				return read(fd)
			},
		},
		"zombie": {receive: func() ([]byte, error) {
			name := text(blank)
			pid := launch(child(asFork, readSecret(name), call(unix.SYS_PRCTL, unix.PR_SET_NAME, name)))
			waitid(pid, unix.WEXITED|unix.WNOWAIT)
			return readFile(fmt.Sprintf("/proc/%d/comm", pid))
		}},
		"fd": {
			send:    func(s []byte) error { r, w := pipe(); shareOne(r); return write(w, s) },
			receive: readSender(fmt.Sprint("fd/", far)),
		},
		"fd_link": {
			send:    func(s []byte) error { shareOne(must(unix.MemfdCreate(string(s), 0))); return nil },
			receive: func() ([]byte, error) { return readlink(ofSender(fmt.Sprint("fd/", far))) },
		},
		"fdinfo": {
			before: sharedFile, send: seekFar,
			receive: func() ([]byte, error) { return field(ofSender(fmt.Sprint("fdinfo/", far)), "pos:", 10) },
		},
		"cwd": {
			send:    func([]byte) error { return unix.Chdir("vault") },
			receive: readSender("cwd/f"),
		},
		"limit_read":    {send: func(s []byte) error { return setLimit(0, s) }, receive: func() ([]byte, error) { return limitOf(sender) }},
		"limit_written": {send: func(s []byte) error { return setLimit(os.Getppid(), s) }, receive: func() ([]byte, error) { return limitOf(0) }},
		"queued_signal": {attach: blockSignal, send: func(s []byte) error { return queueSignal(os.Getppid(), s) }, receive: takeSignal},
		"wait4":         byStatus(func(pid int) byte { return byte(wait(pid).ExitStatus()) }),
		"waitid":        byStatus(func(pid int) byte { return waitid(pid, unix.WEXITED) }),
		"status_in_proc": byStatus(func(pid int) byte {
			waitid(pid, unix.WEXITED|unix.WNOWAIT)
			stat, _ := readFile(fmt.Sprintf("/proc/%d/stat", pid))
			if fields := strings.Fields(string(stat)); len(fields) > 51 {
				return byte(number(fields[51]) >> 8)
			}
			return 0
		}),
		"blocked_write": {receive: blockedWrite},
		"orphan": {receive: func() ([]byte, error) {
			r, w := pipe()
			buffer, delay := text(blank), unix.NsecToTimespec(int64(30*time.Millisecond))
			wait(launch(child(asFork, call(unix.SYS_SETSID), child(asFork,
				call(unix.SYS_NANOSLEEP, address(&delay)), readSecret(buffer), call(unix.SYS_WRITE, 1, buffer, size)))))
			unix.Close(w)
			return read(r)
		}},
	})
}

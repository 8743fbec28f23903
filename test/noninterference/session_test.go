package noninterference

// Steps are ordered from outside the session, by two channels that the monitor
// permits at every label: the actors read a public file, and write to labsh's output.

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"ixlab/internal/wire"
	"ixlab/pkg/label"
	"ixlab/test/testenv"
)

// patience bounds the wait for something that should happen at once.
const patience = time.Minute

// board and reportHeader are as in actor.c.
type board struct {
	turn      atomic.Uint64
	useFiller uint32
	step      [2048]byte
}

type reportHeader struct {
	Turn, Call       int32
	Result           int64
	StatusSize, Size uint16
}

const everyone, returned = -1, -1

// An actor is a thread.
type actor struct {
	tid     int
	process *process
	turn    int32 // its latest
	asleep  *step
	exiting bool
}

type process struct {
	pid, pidfd int
}

type session struct {
	*run
	board     *board
	output    int
	broken    bool
	ids       map[string]*process // by the name of its first actor, even when it has ended
	messages  bytes.Buffer
	turn      int32
	reports   map[int32]sight // by turn
	sleepsIn  map[int32]int   // by turn, the number of the call
	actors    map[string]*actor
	processes []*process
	scout     *actor
	scoutOf   *actor
}

// conduct runs the pair's steps in cmd.
func (r *run) conduct(cmd *exec.Cmd) {
	s := &session{run: r, reports: map[int32]sight{}, sleepsIn: map[int32]int{}, actors: map[string]*actor{}}
	s.ids = map[string]*process{}
	r.session = s
	defer s.start(cmd)()
	first := &actor{process: &process{pidfd: -1}}
	if hello, ok := s.await(first); ok {
		s.actors["L"] = s.newProcess(int(hello.result))
		s.ids["L"] = s.actors["L"].process
	} else {
		s.fail("the first process did not start")
	}
	for _, st := range r.steps {
		if a := s.actors[st.actor]; a != nil && a.asleep == nil {
			s.take(a, st)
			s.settle()
		}
	}
}

// start returns the function that ends the session.
func (s *session) start(cmd *exec.Cmd) (end func()) {
	file, err := os.OpenFile(s.program+".board", os.O_RDWR|os.O_CREATE, 0o644)
	testenv.OK(s.t, err)
	defer file.Close()
	testenv.OK(s.t, file.Truncate(int64(unsafe.Sizeof(board{}))))
	memory, err := unix.Mmap(int(file.Fd()), 0, int(unsafe.Sizeof(board{})), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	testenv.OK(s.t, err)
	s.board = (*board)(unsafe.Pointer(&memory[0]))
	s.board.turn.Store(0)

	var ends [2]int
	testenv.OK(s.t, unix.Pipe2(ends[:], unix.O_CLOEXEC))
	reports := os.NewFile(uintptr(ends[1]), "reports")
	defer reports.Close()
	// Descriptor 3 is taken, so that only a step that names it can put something there.
	empty, writer, err := os.Pipe()
	testenv.OK(s.t, err)
	defer empty.Close()
	testenv.OK(s.t, writer.Close())
	s.output, cmd.Stdout, cmd.Stderr, cmd.ExtraFiles = ends[0], reports, &s.messages, append([]*os.File{empty}, s.inherited...)
	testenv.OK(s.t, cmd.Start())
	return func() {
		s.announce(everyone)
		overdue := time.AfterFunc(patience, func() { _ = cmd.Process.Kill() })
		_ = cmd.Wait() // a step may have ended the first process
		for _, p := range s.processes {
			// The board serves the next run, so nobody may still be reading it.
			_ = unix.PidfdSendSignal(p.pidfd, unix.SIGKILL, nil, 0)
			ready(patience, p.pidfd)
			unix.Close(p.pidfd)
		}
		unix.Close(s.output)
		testenv.OK(s.t, unix.Munmap(memory))
		if said := s.messages.String(); !overdue.Stop() || s.broken || strings.Contains(said, "goroutine ") {
			s.t.Fatalf("the session ended badly, and said:\n%s\n%s", said, s.pair)
		}
	}
}

func (s *session) fail(why string) {
	s.broken = true
	s.t.Fatalf("%s, at %q", why, bytes.TrimRight(s.board.step[:], "\x00"))
}

func (s *session) newProcess(pid int) *actor {
	pidfd, err := unix.PidfdOpen(pid, 0)
	testenv.OK(s.t, err)
	p := &process{pid, pidfd}
	s.processes = append(s.processes, p)
	return &actor{tid: pid, process: p}
}

// idOf never returns an ID that may have passed to a stranger.
func (s *session) idOf(name string) string {
	if p := s.ids[name]; p != nil && unix.PidfdSendSignal(p.pidfd, 0, nil, 0) == nil {
		return strconv.Itoa(p.pid)
	}
	return unset
}

// take has a perform one step of the pair.
func (s *session) take(a *actor, st *step) {
	if name, is := strings.CutPrefix(st.text, raiseOutside+" "); is {
		s.setlab(strings.Trim(name, `"`))
		return
	}
	if st.mode != scouted || s.scoutOf != a {
		s.dismissScout()
	}
	if st.mode == scouted {
		if s.scout == nil {
			forked, ok := s.ask(a, "clone SIGCHLD")
			if !ok || forked.result < 0 {
				return
			}
			s.scout, s.scoutOf = s.newProcess(int(forked.result)), a
		}
		a = s.scout
	}
	if st.mode == sleeping {
		a.asleep, s.made[callOf(st.text)] = st, true
		s.post(a, sleeping+st.text)
		return
	}
	got, ok := s.ask(a, st.text)
	s.record(st, got)
	switch call := callOf(st.text); {
	case !ok:
		s.forget(func(b *actor) bool { return b.process == a.process && (b == a || call != "exit") })
	case got.result < 0:
	case strings.HasPrefix(call, "execve"):
		if got.public {
			s.drops++
		}
		s.forget(func(b *actor) bool { return b.process == a.process && b != a })
	case call == "thread":
		s.actors[st.starts] = &actor{tid: int(got.result), process: a.process}
	case st.starts != "":
		s.actors[st.starts] = s.newProcess(int(got.result))
		s.ids[st.starts] = s.actors[st.starts].process
	}
	if a == s.scout && !got.public {
		s.dismissScout()
	}
}

// raiseOutside names the step in which setlab, outside the session, gives a file the secret's label.
const raiseOutside = "setlab"

func (s *session) setlab(name string) {
	if s.guard != labelled {
		return
	}
	cmd := s.env.Command(filepath.Join(s.tools, "setlab"), "secret", name)
	cmd.Dir, cmd.Env = s.dir, s.variables
	if cmd.Run() == nil { // else an earlier step has removed the file
		s.made[raiseOutside] = true
	}
}

func (s *session) record(st *step, got sight) {
	got.step = st
	s.sights = append(s.sights, got)
	if got.result != -int64(unix.EFAULT) && got.result != -int64(unix.EBADF) {
		s.made[callOf(st.text)] = true
	}
}

func (s *session) forget(gone func(*actor) bool) {
	for name, a := range s.actors {
		if gone(a) {
			delete(s.actors, name)
		}
	}
}

func (s *session) dismissScout() {
	if s.scout != nil {
		s.ask(s.scout, "exit_group 0")
		s.ask(s.scoutOf, fmt.Sprint("wait4 ", s.scout.tid))
		s.scout, s.scoutOf = nil, nil
	}
}

// ask returns a's report of a step, unless a ends first.
func (s *session) ask(a *actor, text string) (sight, bool) {
	s.post(a, text)
	return s.await(a)
}

func (s *session) post(a *actor, text string) {
	s.values["me"] = strconv.Itoa(a.process.pid)
	s.board.useFiller = 0
	if sendsOpenly(text) {
		s.board.useFiller = 1
	}
	clear(s.board.step[:])
	copy(s.board.step[:], s.expand(text))
	s.announce(int32(a.tid))
	a.turn, a.exiting = s.turn, callOf(text) == "exit"
}

func (s *session) announce(tid int32) {
	const wakeBitset = 10
	s.turn++
	s.board.turn.Store(uint64(tid)<<32 | uint64(s.turn))
	bits := ^uint32(0)
	if tid != everyone {
		bits = 1 << (tid % 32)
	}
	_, _, _ = unix.Syscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(s.board)), wakeBitset, 1<<30, 0, 0, uintptr(bits))
}

func (s *session) await(a *actor) (sight, bool) {
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); {
		ready(10*time.Millisecond, s.output, a.process.pidfd)
		ended := a.ended()
		open := s.receive()
		if got, ok := s.reports[a.turn]; ok || ended || !open {
			return got, ok
		}
	}
	s.fail("a step did not end")
	return sight{}, false
}

// ended is also true of a thread that has left others behind.
func (a *actor) ended() bool {
	return ready(0, a.process.pidfd) || a.exiting && strings.Contains(a.procFile("stat"), ") Z ")
}

func (a *actor) procFile(name string) string {
	text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/task/%d/%s", a.process.pid, a.tid, name)) // it may have ended
	return string(text)
}

// settle waits until the sleeper has either returned or is asleep in its call.
func (s *session) settle() {
	for _, a := range s.actors {
		// A call that the monitor has parked looks like one that it has yet to see.
		grace := 20
		for deadline := time.Now().Add(patience); a.asleep != nil && !a.ended(); ready(time.Millisecond, s.output) {
			s.receive()
			if got, ok := s.reports[a.turn]; ok {
				s.record(a.asleep, got)
				a.asleep = nil
				break
			}
			if call, ok := s.sleepsIn[a.turn]; ok && strings.HasPrefix(a.procFile("syscall"), fmt.Sprint(call, " ")) {
				where := a.procFile("wchan")
				if grace--; grace < 0 || where != "0" && !strings.Contains(where, "seccomp") && !strings.Contains(where, "ptrace") {
					break
				}
			}
			if time.Now().After(deadline) {
				s.fail("a step neither slept nor ended")
			}
		}
	}
}

func ready(within time.Duration, fds ...int) bool {
	var polls []unix.PollFd
	for _, fd := range fds {
		polls = append(polls, unix.PollFd{Fd: int32(fd), Events: unix.POLLIN})
	}
	for {
		if n, err := unix.Poll(polls, int(within.Milliseconds())); !errors.Is(err, unix.EINTR) {
			return n > 0
		}
	}
}

// receive takes in the reports that have come, and tells whether more can.
func (s *session) receive() bool {
	if !ready(0, s.output) {
		return true
	}
	var buffer [1 << 14]byte
	n, err := unix.Read(s.output, buffer[:])
	testenv.OK(s.t, err)
	for rest := bytes.Clone(buffer[:n]); len(rest) > 0; {
		var h reportHeader
		size, err := binary.Decode(rest, binary.NativeEndian, &h)
		if err != nil || h.Turn > s.turn {
			s.fail("the interpreter failed")
		}
		status, data := rest[size:][:h.StatusSize], rest[size:][h.StatusSize:][:h.Size]
		rest = rest[size+len(status)+len(data):]
		if h.Call != returned {
			s.sleepsIn[h.Turn] = int(h.Call)
			continue
		}
		var reply wire.Reply
		if len(status) > 0 { // there is none outside a session
			testenv.OK(s.t, json.Unmarshal(status, &reply))
		}
		got := sight{public: reply.Label.Label == label.Bottom, result: h.Result}
		for len(data) > 0 {
			end := 2 + binary.NativeEndian.Uint16(data)
			got.buffers, data = append(got.buffers, data[2:end:end]), data[end:]
		}
		s.reports[h.Turn] = got
	}
	return n > 0
}

package monitor

import (
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/text"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// grace is how long a session outlives its first process, for those that are
// just finishing, such as the reader of a process substitution.
const grace = time.Second

func (m *monitor) over() bool {
	switch {
	case m.failure != nil:
		return true
	case m.launch != nil || m.endBy == 0:
		return false
	}
	return len(m.processes) == 0 || m.now >= m.endBy
}

func (m *monitor) rootEnded(status unix.WaitStatus) {
	m.rootStatus, m.endBy = status, m.now+grace
	if status != 0 && !m.DataOnly && !m.Permissive && check.Wait(m.Output, m.root.Label) {
		m.rootStatus = censoredStatus
	}
}

// endSession kills what is left, since nothing may run unsupervised.
func (m *monitor) endSession() {
	var left []string
	var named label.Label
	for _, p := range m.processes {
		p.kill()
		left = append(left, fmt.Sprintf("%s[%d]", text.Quote(p.program), p.pid))
		named = named.Join(p.Label)
	}
	for tid := range m.unborn {
		_ = unix.Kill(tid, unix.SIGKILL) // a tracee, so the ID is still its own
	}
	for len(m.threads) > 0 {
		tid, status, err := kernel.Wait(true)
		if err != nil {
			break
		}
		if status.Stopped() {
			_ = unix.Kill(tid, unix.SIGKILL) // as above
		} else {
			delete(m.threads, tid)
		}
	}
	clear(m.processes)
	clear(m.threads)
	if slices.Sort(left); len(left) > 0 && m.failure == nil {
		const most = 5
		if len(left) > most {
			left = append(left[:most], fmt.Sprintf("and %d more", len(left)-most))
		}
		const format = "the session is over, so %s had to be killed; use `wait` to let background jobs finish"
		m.say(nil, named, fmt.Sprintf(format, strings.Join(left, ", ")), fmt.Sprintf(format, "what was still running"))
	}
	m.summarise()
	for m.flushMessages(); len(m.messages) > 0; m.flushMessages() {
		m.servePeers()
		time.Sleep(retryDelay)
	}
}

// relaySignals makes labsh stand for its first process. A signal from the
// terminal reaches both, so one is passed on only if it has not just arrived.
func (m *monitor) relaySignals() {
	signal.Ignore(unix.SIGTTOU, unix.SIGTTIN)
	signals := make(chan os.Signal, 8)
	for _, sig := range []unix.Signal{
		unix.SIGHUP, unix.SIGINT, unix.SIGQUIT, unix.SIGTERM, unix.SIGUSR1, unix.SIGUSR2, unix.SIGALRM, unix.SIGTSTP,
	} {
		if !signal.Ignored(sig) {
			signal.Notify(signals, sig)
		}
	}
	const together = 30 * time.Millisecond
	for received := range signals {
		sig, _ := received.(unix.Signal)
		if sig == unix.SIGINT {
			m.interrupted.Store(true)
		}
		since := time.Since(m.began) - together
		time.AfterFunc(together, func() {
			m.post(func() {
				if at := m.rootSignals[sig]; m.endBy == 0 && (at == 0 || at < since) {
					_ = unix.Kill(m.root.pid, sig) // not yet reaped
				}
			})
		})
	}
}

// passOnInterrupt makes labsh die of a Ctrl-C that its first process died of.
// Only then does a script that runs labsh stop as well.
func (m *monitor) passOnInterrupt() {
	if m.rootStatus == unix.WaitStatus(unix.SIGINT) && m.interrupted.Load() {
		signal.Reset(unix.SIGINT)
		_ = unix.Tgkill(unix.Getpid(), unix.Gettid(), unix.SIGINT) // else it exits with 130
	}
}

// followStop stops labsh when job control stops its first process, so that the
// shell outside sees the job stop. The delay lets other programs in the job
// put the terminal back.
func (m *monitor) followStop(sig unix.Signal) {
	group, err := unix.Getpgid(m.root.pid)
	if sig == unix.SIGSTOP || m.controlling == 0 || m.suspending || err != nil || group != unix.Getpgrp() {
		return
	}
	m.suspending = true
	time.AfterFunc(100*time.Millisecond, func() { m.post(m.suspend) })
}

func (m *monitor) suspend() {
	m.suspending = false
	if m.endBy != 0 || !m.root.jobStopped {
		return
	}
	// Other sessions cannot warn a stopped monitor of a raise, so nothing
	// runs until its mappings have been checked again.
	m.halt(m.allThreads())
	m.session.Pause(true)
	_ = unix.Tgkill(unix.Getpid(), unix.Gettid(), unix.SIGSTOP) // returns at SIGCONT
	m.session.Pause(false)
	m.now = time.Since(m.began)
	m.recheckStandingFlows()
	_ = unix.Kill(m.root.pid, unix.SIGCONT) // not yet reaped
}

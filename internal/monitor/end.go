package monitor

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/kernel"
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
		left = append(left, fmt.Sprintf("%s[%d]", safetext.Quote(p.program), p.pid))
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

package monitor

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/monitor/hold"
	"ixlab/pkg/label"
)

// grace is how long a session outlives its first process, for those that are
// just finishing, such as the reader of a process substitution.
const grace = time.Second

func (m *monitor) over() bool {
	switch {
	case m.failure != nil:
		return true
	case m.launch != nil || m.endBy() == 0:
		return false
	}
	return len(m.World.Processes) == 0 || m.Hold.Now() >= m.endBy()
}

// endBy returns when the rest must end, once the first process has, and until then 0.
func (m *monitor) endBy() time.Duration {
	if at, _ := m.Family.FirstEnded(); at != 0 {
		return at + grace
	}
	return 0
}

// endSession kills what is left, since nothing may run unsupervised.
func (m *monitor) endSession() {
	var left []string
	var named label.Label
	for _, p := range m.World.Processes {
		if p.Kill(); p.Staff {
			continue
		}
		left = append(left, fmt.Sprintf("%s[%d]", safetext.Quote(p.Program), p.PID))
		named = named.Join(p.Label)
	}
	m.Tracer.ReapAll()
	clear(m.World.Processes)
	clear(m.World.Threads)
	m.server.SettleAll(m.servePeers)
	if slices.Sort(left); len(left) > 0 && m.failure == nil {
		const most = 5
		if len(left) > most {
			left = append(left[:most], fmt.Sprintf("and %d more", len(left)-most))
		}
		format := m.whyKilled()
		m.Reporter.Say(nil, named, fmt.Sprintf(format, strings.Join(left, ", ")), fmt.Sprintf(format, "what was still running"))
	}
	m.server.FlushMessages()
	m.Reporter.Summarise(m.session.ID())
	for m.server.FlushMessages(); m.Reporter.Pending(); m.server.FlushMessages() {
		m.servePeers()
		time.Sleep(hold.RetryDelay)
	}
}

package tracee

// To wake an idle processor costs more than most calls do. So the monitor shares
// one with its caller. The listener sees to that for a plain answer. But descriptors
// and ptrace's stops come by ordinary wake-ups, and for those both are tied to the
// processor: for a short time, and only until a program could tell. The caller must
// be alone, since to tie several would herd a parallel build onto one processor.

import (
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

const (
	alone    = 24                    // calls in a row
	tiedTime = 20 * time.Millisecond // unless the calls keep coming,
	mostTied = 10 * tiedTime         // and if they do
)

type pace struct {
	caller *Task // that made the last call
	streak int   // of calls with no other caller at work

	tied         []*Task // the caller, and parents that have been silent since they made it
	theirs       kernel.Tether
	own          kernel.Tether
	since, until time.Duration
	alarm        kernel.Alarm
	alarmReady   bool
}

// Pace notes that t has made a call. A caller is still alone if it takes over
// from the parent that has just made it, or from one that has gone, as in a script.
func (tr *Tracer) Pace(t *Task) {
	p := &tr.pace
	if last := p.caller; t != last && last != nil && !last.Dead && t.maker != last.ID() {
		tr.Untie()
		p.streak = 0
	}
	p.caller, t.maker = t, 0
	p.streak++
}

// Tie precedes giving t a descriptor.
func (tr *Tracer) Tie(t *Task) {
	p := &tr.pace
	if len(p.tied) > 0 || t != p.caller || p.streak < alone || t.Dead {
		return
	}
	p.streak = 1
	if !p.alarmReady {
		var err error
		p.alarm, err = kernel.NewAlarm()
		if err != nil {
			return
		}
		p.alarmReady = true
	}
	cpu := kernel.Processor()
	if !p.theirs.Tie(t.ID(), cpu) {
		return
	}
	if !p.own.Tie(unix.Gettid(), cpu) {
		p.theirs.Untie(t.ID())
		return
	}
	p.tied, p.since, t.wasTied = append(p.tied, t), tr.hold.Now(), true
	p.extend(p.since)
}

func (p *pace) extend(now time.Duration) {
	p.until = now + tiedTime
	p.alarm.Set(tiedTime)
}

// Untie precedes whatever shows a thread's processors, changes them, or could
// keep the monitor from changing them back.
func (tr *Tracer) Untie() {
	p := &tr.pace
	if len(p.tied) == 0 {
		return
	}
	for _, t := range p.tied {
		if !t.Dead {
			p.theirs.Untie(t.ID())
		}
	}
	p.own.Untie(unix.Gettid())
	p.tied = slices.Delete(p.tied, 0, len(p.tied))
}

// UntieIfDue runs whenever the bell has rung. The scheduler then has its say for some calls.
func (tr *Tracer) UntieIfDue() {
	p, now := &tr.pace, tr.hold.Elapsed()
	if len(p.tied) == 0 || now < p.until {
		return
	}
	if p.streak > alone && now < p.since+mostTied {
		p.extend(now)
	} else {
		tr.Untie()
	}
	p.streak = 1
}

// paceBirth sees to a child, which has inherited its parent's processors.
func (tr *Tracer) paceBirth(parent, child *Task) {
	p, process := &tr.pace, child.leader != parent.leader
	if process {
		child.maker = parent.ID()
	}
	switch {
	case process && slices.Contains(p.tied, parent):
		p.tied, child.wasTied = append(p.tied, child), true
	case parent.wasTied: // it may have been untied since the kernel made the copy
		tr.Untie()
		kernel.CopyAffinity(child.ID(), parent.ID())
		parent.wasTied = false
	}
}

// paceExec follows the task that an exec leaves. If that had siblings, it was untied beforehand.
func (tr *Tracer) paceExec(caller, survivor *Task) {
	p := &tr.pace
	if i := slices.Index(p.tied, caller); i >= 0 {
		p.tied[i], survivor.wasTied = survivor, true
	}
	if p.caller == caller {
		p.caller = survivor
	}
}

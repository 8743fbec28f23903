package tracee

// To wake an idle processor costs more than most calls do. So the monitor shares
// one with a thread that alone keeps calling; to do so with several would herd a
// parallel build onto it. The listener sees to that for a plain answer. But the
// kernel hands over a descriptor by ordinary wake-ups, and for that both threads
// are tied to the processor, for a short time, and until a program could tell.

import (
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

const (
	alone    = 24 // calls in a row
	tiedTime = 20 * time.Millisecond
)

type pace struct {
	caller *Task // that made the last call,
	streak int   // and how many it has made in a row
	inStep bool

	tied       *Task
	its, own   kernel.Tether
	until      time.Duration
	alarm      kernel.Alarm
	alarmReady bool
}

// Pace notes that t has made a call on l.
func (tr *Tracer) Pace(t *Task, l kernel.Listener) {
	p := &tr.pace
	if t != p.caller {
		tr.Untie()
		p.caller, p.streak = t, 0
	}
	if p.streak++; p.inStep && p.streak == 1 || !p.inStep && p.streak == alone {
		p.inStep = !p.inStep
		l.WakeInStep(p.inStep)
	}
}

// Tie precedes giving t a descriptor.
func (tr *Tracer) Tie(t *Task) {
	p := &tr.pace
	if p.tied != nil || t != p.caller || p.streak < alone || t.Dead {
		return
	}
	p.streak = 1 // the scheduler has its say before the next time
	if !p.alarmReady {
		var err error
		if p.alarm, err = kernel.NewAlarm(); err != nil {
			return
		}
		p.alarmReady = true
	}
	cpu := kernel.Processor()
	if !p.its.Tie(t.ID(), cpu) {
		return
	}
	if !p.own.Tie(unix.Gettid(), cpu) {
		p.its.Untie()
		return
	}
	p.tied, p.until, t.wasTied = t, tr.hold.Now()+tiedTime, true
	p.alarm.Set(tiedTime)
}

// Untie precedes whatever shows a thread's processors, changes them, or could
// keep the monitor from changing them back.
func (tr *Tracer) Untie() {
	p := &tr.pace
	if p.tied == nil {
		return
	}
	if !p.tied.Dead {
		p.its.Untie()
	}
	p.own.Untie()
	p.tied = nil
}

// UntieIfDue runs whenever the bell has rung.
func (tr *Tracer) UntieIfDue() {
	if p := &tr.pace; p.tied != nil && tr.hold.Elapsed() >= p.until {
		tr.Untie()
		p.streak = 1
	}
}

// untieChild gives a newborn thread the processors that it should have inherited.
func (tr *Tracer) untieChild(parent, child *Task) {
	if parent.wasTied {
		tr.Untie()
		kernel.CopyAffinity(child.ID(), parent.ID())
		parent.wasTied = false
	}
}

package peers

import (
	"os"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/store"
	"ixlab/pkg/state"
)

// A patrol looks for labels that have been changed by other means than ixlab's, on
// the files that free processes can read. A file that stays open is watched instead,
// so that an idle session sleeps and a busy one is not held up; not at once
// unless there are many, since a watch delays labsh's exit.
type patrol struct {
	post    func(func())
	alarm   kernel.Alarm
	due     time.Duration // of the next round, or 0
	again   bool          // some file has yet to be looked at, or has no watch
	stirred map[int]bool  // the watches that have had an event, or anyWatch
	last    uint64        // the clock at the last whole round
	files   map[state.ID]*beat
	inotify int // 0 until it is needed

	unwatchable bool // a watch has been refused
}

type beat struct {
	rounds        int
	watch         int // 0 if it has none
	held          bool
	stirred, busy bool // it may have changed; the lock kept it from being read
}

const (
	interval       = store.LabelLife * 4 / 5
	roundsTillIdle = int(time.Second / interval)
	mostUnwatched  = 32
	anyWatch       = -1 // as when the queue overflows
)

// BeginPatrol is for the thread that has the bell. post has that thread run a function.
func (dk *Desk) BeginPatrol(post func(func())) (err error) {
	dk.patrol = patrol{post: post, stirred: map[int]bool{}, files: map[state.ID]*beat{}}
	dk.patrol.alarm, err = kernel.NewAlarm()
	return err
}

// Patrol makes a round if one is due, and sees to it that the next will come if that is needed.
func (dk *Desk) Patrol() {
	pt := &dk.patrol
	pause := interval
	if began := dk.hold.Elapsed(); pt.due != 0 && began >= pt.due { // the alarm may have been heard since the event began
		dk.round()
		if pt.unwatchable { // rounds may stay long, and must leave time for calls
			pause = max(pause, 3*(dk.hold.Elapsed()-began))
		}
	}
	if pt.due == 0 && (pt.again || len(pt.stirred) > 0 || dk.world.LastVouched > pt.last) {
		pt.due = dk.hold.Elapsed() + pause
		pt.alarm.Set(pause)
	}
}

func (dk *Desk) round() {
	pt := &dk.patrol
	since := pt.last
	pt.due, pt.again, pt.last = 0, false, dk.world.Tick()
	for _, b := range pt.files {
		b.stirred = b.stirred || pt.stirred[b.watch] || pt.stirred[anyWatch]
	}
	clear(pt.stirred)
	dk.world.StepReaders(func(p *object.Process, fd int, e *object.Entry) bool {
		o := e.In
		if o.Disk == nil || fd == -1 {
			return false
		}
		defer dk.hold.Finish()
		b := pt.files[o.Disk.ID]
		if b == nil {
			b = new(beat)
			pt.files[o.Disk.ID] = b
		}
		if b.held = true; b.watch != 0 && !b.stirred && e.Vouched < since {
			return false
		}
		ripe := b.rounds >= roundsTillIdle || len(pt.files) > mostUnwatched && !pt.unwatchable
		// An event may be the end of a watch, whose file's number has gone to another.
		if e.HeldBy(p.LiveThread(), fd); b.watch == 0 && ripe || b.watch != 0 && b.stirred {
			if watch := dk.watch(o); watch != 0 || dk.family.StillOpen(p, fd) {
				b.watch, b.rounds, b.stirred = watch, 0, true
			}
		}
		err := dk.labels.Reread(o)
		if err == unix.EBADF && !dk.family.StillOpen(p, fd) {
			return false
		}
		b.busy = b.busy || hold.Again(err)
		pt.again = pt.again || b.watch == 0 || b.busy
		return err != nil && !hold.Again(err) || o.Changed > e.Vouched
	})
	for id, b := range pt.files {
		if b.rounds++; !b.held {
			if delete(pt.files, id); b.watch != 0 {
				_, _ = unix.InotifyRmWatch(pt.inotify, uint32(b.watch)) // it has gone with its file
			}
		}
		b.held, b.stirred, b.busy = false, b.busy, false
	}
}

// watch returns 0 if it cannot, and the file then stays in the rounds.
func (dk *Desk) watch(o *object.Object) int {
	pt := &dk.patrol
	if pt.inotify == 0 {
		fd, err := unix.InotifyInit1(unix.IN_CLOEXEC | unix.IN_NONBLOCK)
		if err != nil {
			pt.unwatchable = true
			return 0
		}
		pt.inotify = fd
		go pt.listen(os.NewFile(uintptr(fd), "inotify"))
	}
	fd, err := dk.labels.Handle(o)
	if err != nil {
		return 0
	}
	watch, err := unix.InotifyAddWatch(pt.inotify, kernel.FDPath(fd), unix.IN_ATTRIB) // -1 if it fails
	pt.unwatchable = pt.unwatchable || err == unix.ENOSPC
	return max(watch, 0)
}

func (pt *patrol) listen(events *os.File) {
	for buffer := make([]byte, 64<<10); ; time.Sleep(interval / 4) {
		n, err := events.Read(buffer)
		var watches []int
		if err != nil {
			watches = append(watches, anyWatch)
		}
		for rest := buffer[:n]; len(rest) >= unix.SizeofInotifyEvent; {
			var event unix.InotifyEvent
			copy(kernel.Bytes(&event), rest)
			watches, rest = append(watches, int(event.Wd)), rest[unix.SizeofInotifyEvent+event.Len:]
		}
		pt.post(func() {
			for _, watch := range watches {
				pt.stirred[watch] = true
			}
		})
	}
}

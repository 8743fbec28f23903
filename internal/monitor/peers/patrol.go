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
// so that an idle session sleeps; not at once, since a watch delays labsh's exit.
type patrol struct {
	post    func(func())
	alarm   kernel.Alarm
	due     time.Duration // of the next round, or 0
	stirred bool          // a watched file has changed
	last    uint64        // the clock at the last whole round
	files   map[state.ID]*beat
	inotify int // 0 until it is needed
}

type beat struct {
	rounds int
	watch  int // 0 if it has none
	held   bool
}

const (
	interval       = store.LabelLife * 4 / 5
	roundsTillIdle = int(time.Second / interval)
)

// BeginPatrol is for the thread that has the bell. post has that thread run a function.
func (dk *Desk) BeginPatrol(post func(func())) (err error) {
	dk.patrol = patrol{post: post, files: map[state.ID]*beat{}}
	dk.patrol.alarm, err = kernel.NewAlarm()
	return err
}

// Patrol makes a round if one is due, and sees to it that the next will come if that is needed.
func (dk *Desk) Patrol() {
	pt := &dk.patrol
	if pt.due != 0 && dk.hold.Elapsed() >= pt.due { // the alarm may have been heard since the event began
		dk.round()
	}
	if pt.due == 0 && (pt.stirred || dk.world.LastVouched > pt.last) {
		pt.due = dk.hold.Now() + interval
		pt.alarm.Set(interval)
	}
}

func (dk *Desk) round() {
	pt := &dk.patrol
	all, since := pt.stirred, pt.last
	pt.due, pt.stirred, pt.last = 0, false, dk.world.Tick()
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
		if b.held = true; b.watch != 0 && !all && e.Vouched < since {
			return false
		}
		if e.HeldBy(p.LiveThread(), fd); b.watch == 0 && b.rounds >= roundsTillIdle {
			b.watch, b.rounds = dk.watch(o), 0
		}
		err := dk.labels.Reread(o)
		if err == unix.EBADF && !dk.family.StillOpen(p, fd) {
			return false
		}
		if b.watch == 0 || hold.Again(err) {
			pt.stirred = true
		}
		return err != nil && !hold.Again(err) || o.Changed > e.Vouched
	})
	for id, b := range pt.files {
		if b.rounds++; !b.held {
			if delete(pt.files, id); b.watch != 0 {
				_, _ = unix.InotifyRmWatch(pt.inotify, uint32(b.watch)) // it has gone with its file
			}
		}
		b.held = false
	}
}

// watch returns 0 if it cannot, and the file then stays in the rounds.
func (dk *Desk) watch(o *object.Object) int {
	pt := &dk.patrol
	if pt.inotify == 0 {
		fd, err := unix.InotifyInit1(unix.IN_CLOEXEC | unix.IN_NONBLOCK)
		if err != nil {
			return 0
		}
		pt.inotify = fd
		go pt.listen(os.NewFile(uintptr(fd), "inotify"))
	}
	fd, err := dk.labels.Handle(o)
	if err != nil {
		return 0
	}
	watch, _ := unix.InotifyAddWatch(pt.inotify, kernel.FDPath(fd), unix.IN_ATTRIB) // -1 if it fails
	return max(watch, 0)
}

func (pt *patrol) listen(events *os.File) {
	for buffer := make([]byte, 4096); ; time.Sleep(interval / 4) {
		_, _ = events.Read(buffer) // a failure only causes a round too
		pt.post(func() { pt.stirred = true })
	}
}

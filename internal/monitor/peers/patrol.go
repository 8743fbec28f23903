package peers

import (
	"maps"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/store"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// A patrol looks for labels that have been changed by other means than ixlab's, on
// the files that free processes can read or write. A file that stays open is watched instead,
// so that an idle session sleeps and a busy one is not held up; not at once
// unless there are many, since a watch delays labsh's exit.
type patrol struct {
	post  func(func())
	alarm kernel.Alarm
	due   time.Duration // of the next round, or 0

	unwatched map[*object.Description]*beat // those that the rounds look at
	watches   map[state.ID]int
	watched   map[int]state.ID // the other way round
	stirred   map[int]bool     // the watches that have had an event, or anyWatch
	sweepAt   int              // the number of watches at which those of closed files are removed
	inotify   int              // 0 until it is needed

	unwatchable bool // a watch has been refused
}

// A beat is one open file's part in the rounds. It is the sender of the errands that read a remote label.
type beat struct {
	hold.Impatient
	rounds  int // since a watch was last tried for
	errands hold.Errands
}

// Errands is for hold.Sender.
func (b *beat) Errands() *hold.Errands { return &b.errands }

const (
	interval       = store.LabelLife * 4 / 5
	roundsTillIdle = int(time.Second / interval)
	mostUnwatched  = 32
	anyWatch       = -1 // as when the queue overflows
)

// BeginPatrol is for the thread that has the bell. post has that thread run a function.
func (dk *Desk) BeginPatrol(post func(func())) (err error) {
	dk.patrol = patrol{
		post: post, unwatched: map[*object.Description]*beat{}, watches: map[state.ID]int{}, watched: map[int]state.ID{}, stirred: map[int]bool{},
	}
	dk.patrol.alarm, err = kernel.NewAlarm()
	return err
}

// Patrol makes a round if one is due, and sees to it that the next will come if that is needed.
func (dk *Desk) Patrol() {
	pt := &dk.patrol
	pause := interval
	if began := dk.hold.Elapsed(); pt.due != 0 && began >= pt.due { // the alarm may have been heard since the event began
		pt.due = 0
		dk.round()
		if pt.unwatchable { // rounds may stay long, and must leave time for calls
			pause = max(pause, 3*(dk.hold.Elapsed()-began))
		}
	}
	dk.schedule(pause)
}

// Schedule sees to it that a round will come, if one is needed. Any thread may call it, in its turn.
func (dk *Desk) Schedule() { dk.schedule(interval) }

func (dk *Desk) schedule(pause time.Duration) {
	if pt := &dk.patrol; pt.due == 0 && (len(pt.unwatched) > 0 || len(pt.stirred) > 0 || dk.world.AnyVouched()) {
		pt.due = dk.hold.Elapsed() + pause
		pt.alarm.Set(pause)
	}
}

// round looks at the open files that are new, have no watch, or whose watch has had an event.
func (dk *Desk) round() {
	pt := &dk.patrol
	open := pt.unwatched
	pt.unwatched = map[*object.Description]*beat{}
	for _, d := range append(dk.world.TakeVouched(), dk.takeStirred()...) {
		if open[d] == nil {
			open[d] = new(beat)
		}
	}
	crowded := len(open) > mostUnwatched && !pt.unwatchable
	for d, b := range open {
		b.rounds++
		if dk.inspect(d, b, crowded || b.rounds > roundsTillIdle) {
			pt.unwatched[d] = b
		}
		dk.hold.Finish()
	}
	if len(pt.watches) > pt.sweepAt {
		for id := range pt.watches {
			if dk.world.Openings(object.Key{ID: id}) == nil {
				pt.unwatch(id)
			}
		}
		pt.sweepAt = 2*len(pt.watches) + mostUnwatched
	}
}

// takeStirred returns the open files whose watches have had an event, and removes those
// watches: an event may be the end of one, whose file's number has gone to another.
func (dk *Desk) takeStirred() (open []*object.Description) {
	pt := &dk.patrol
	stirred := pt.stirred
	pt.stirred = map[int]bool{}
	watches := maps.Keys(stirred)
	if stirred[anyWatch] {
		watches = maps.Keys(pt.watched)
	}
	for watch := range watches {
		if id, known := pt.watched[watch]; known {
			pt.unwatch(id)
			open = append(open, dk.world.Openings(object.Key{ID: id})...)
		}
	}
	return open
}

func (pt *patrol) unwatch(id state.ID) {
	_, _ = unix.InotifyRmWatch(pt.inotify, uint32(pt.watches[id])) // it may have gone with its file
	delete(pt.watched, pt.watches[id])
	delete(pt.watches, id)
}

// inspect reads the label of d's file, and steps those who were found safe to use it under
// another. It reports whether d stays in the rounds, as it does for one more after it gets a watch.
func (dk *Desk) inspect(d *object.Description, b *beat, wantsWatch bool) (stays bool) {
	o, err := d.In, error(nil)
	dk.hold.SendFor(b)
	dk.world.HoldersOf(d, func(p *object.Process, fd int, e *object.Entry) bool {
		// What is written at bottom may go under any label, and a look would delay the file's last close.
		if o.Disk == nil || !dk.world.Terms.UsesUnseen(fd, e) || !d.Readable && p.Label == label.Bottom {
			return true
		}
		e.HeldBy(p.LiveThread(), fd)
		switch err = dk.labels.Reread(o); {
		case err == unix.EBADF && !dk.family.StillOpen(p, fd):
			return true
		case hold.Again(err):
			stays = true
		case err != nil:
			dk.world.StepFor(p, fd)
			return true
		case dk.patrol.watches[o.Disk.ID] == 0:
			if stays = true; wantsWatch {
				b.rounds = 0
				dk.watch(o)
			}
		}
		return false
	})
	if dk.hold.SendFor(nil); err != hold.ErrWaiting {
		dk.hold.Forget(&b.errands)
	}
	dk.world.DoubtIfChanged(d)
	return stays
}

// watch does nothing if it cannot, and the file then stays in the rounds.
func (dk *Desk) watch(o *object.Object) {
	pt := &dk.patrol
	if pt.watches[o.Disk.ID] != 0 {
		return
	}
	if pt.inotify == 0 {
		fd, err := unix.InotifyInit1(unix.IN_CLOEXEC | unix.IN_NONBLOCK)
		if err != nil {
			pt.unwatchable = true
			return
		}
		pt.inotify = fd
		go pt.listen(os.NewFile(uintptr(fd), "inotify"))
	}
	fd, err := dk.labels.Handle(o)
	if err != nil {
		return
	}
	watch, err := unix.InotifyAddWatch(pt.inotify, kernel.FDPath(fd), unix.IN_ATTRIB)
	pt.unwatchable = pt.unwatchable || err == unix.ENOSPC
	if _, taken := pt.watched[watch]; err == nil && !taken { // an overlay can give one file two IDs
		pt.watches[o.Disk.ID], pt.watched[watch] = watch, o.Disk.ID
	}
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

package quick

// The loop's thread answers opens itself, since to hand one to another thread costs more than the open. When calls
// queue up, it enlists a helper, which takes calls from the same listener until it has to wait for one. A helper
// passes whatever it cannot answer on to the loop, as only that thread may use ptrace.

import (
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/confine"
	"ixlab/internal/monitor/family"
	"ixlab/internal/monitor/fdtable"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/ledger"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/peers"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/store"
	"ixlab/internal/monitor/tracee"
	"ixlab/internal/monitor/untrapped"
	"ixlab/internal/state"
)

// Rooms are the parts of the monitor that an open concerns.
type Rooms struct {
	Dir       *state.Dir
	Hold      *hold.Event
	Tracer    *tracee.Tracer
	World     *object.World
	Ledger    *ledger.Book
	Engine    *flow.Engine
	Labels    *store.Labels
	Family    *family.Tree
	Paths     *resolve.Resolver
	Tables    *fdtable.Tables
	Peers     *peers.Desk
	Rules     *confine.Keeper
	Untrapped *untrapped.Keeper
}

const (
	mostHelpers = 7
	probeEvery  = 4                      // opens between looks at the queue
	backlog     = 4                      // looks in a row that find a call waiting, before a helper is enlisted
	idleTime    = 100 * time.Microsecond // a helper that has waited so long for a call is not needed
)

// A Crew is the threads that take a session's calls.
type Crew struct {
	rooms    Rooms
	listener kernel.Listener
	turns    turns
	meter    meter

	loop    hand
	helpers []hand
	working atomic.Int32  // how many helpers are enlisted
	taken   atomic.Uint64 // counts the calls that they have received
	expects atomic.Bool   // the loop has polled the listener, and must not sleep in it

	mu     sync.Mutex
	passed []kernel.Notification // to the loop
}

// A hand is one thread of the crew.
type hand struct {
	isLoop bool
	tid    atomic.Uint32 // the thread whose call it has received and not answered, or 0
	id     atomic.Uint64 // of that call
	busy   atomic.Bool   // it is enlisted, or cannot help
	enlist chan struct{} // nil until its thread has begun

	lastCaller     uint32
	opens, waiting int // see watchQueue
}

// New returns the crew of the calling thread, which runs the loop and is in an event.
func New(r Rooms, l kernel.Listener) *Crew {
	cr := &Crew{rooms: r, listener: l, loop: hand{isLoop: true}, helpers: make([]hand, min(runtime.GOMAXPROCS(0)-1, mostHelpers))}
	r.Tracer.Received = cr.holds
	cr.BeginEvent()
	return cr
}

// Await ends the loop's event, and begins the next when there is something to do. Meanwhile it
// answers opens. If poll is not nil, the loop has more to wait for than calls, and poll reports whether a call is waiting.
func (cr *Crew) Await(n *kernel.Notification, poll func() bool) (got Outcome, err error) {
	cr.endEvent()
	defer cr.BeginEvent()
	for {
		if poll != nil {
			taken := cr.taken.Load()
			if !poll() {
				return got, nil
			}
			// A helper that takes that call from now on rings the bell.
			if cr.expects.Store(true); cr.taken.Load() != taken {
				cr.expects.Store(false)
				return got, nil
			}
		}
		received, err := cr.listener.Receive(n)
		switch cr.expects.Store(false); {
		case !received && !kernel.Ringing():
			return WokeForNothing, err
		case !received:
			return got, err
		case !cr.serve(n, &cr.loop):
			return Call, nil
		case poll != nil:
			return got, nil
		}
	}
}

// An Outcome is why Await has returned.
type Outcome uint8

// The outcomes.
const (
	Other          Outcome = iota // the bell has rung, or the time is up
	Call                          // a call is to go to its handler
	WokeForNothing                // the listener had no call after all
)

// serve reports whether it has answered a call.
func (cr *Crew) serve(n *kernel.Notification, h *hand) bool {
	answered := cr.answer(n, h)
	if cr.meter.count(n.Number, answered, h.isLoop); answered {
		cr.watchQueue(h, n.TID)
	}
	return answered
}

// watchQueue enlists a helper if calls keep waiting. A caller that is alone costs no look at the queue.
func (cr *Crew) watchQueue(h *hand, caller uint32) {
	if caller == h.lastCaller || int(cr.working.Load()) == len(cr.helpers) {
		return
	}
	h.lastCaller = caller
	if h.opens++; h.opens%probeEvery != 0 {
		return
	}
	if h.waiting++; !kernel.Ready(int(cr.listener), unix.POLLIN) {
		h.waiting = 0
	}
	for i := 0; i < len(cr.helpers) && h.waiting >= backlog; i++ {
		if helper := &cr.helpers[i]; helper.busy.CompareAndSwap(false, true) {
			if helper.enlist == nil {
				helper.enlist = make(chan struct{}, 1)
				go cr.help(helper)
			}
			h.waiting = 0
			cr.working.Add(1)
			helper.enlist <- struct{}{}
		}
	}
}

// help is the life of a helper's thread.
func (cr *Crew) help(h *hand) {
	runtime.LockOSThread()
	if !cr.rooms.Tracer.ShareRights() {
		cr.working.Add(-1)
		return
	}
	var n kernel.Notification
	for range h.enlist {
		for idle := false; !idle; {
			began := time.Now()
			if !cr.listener.Take(&n) {
				break
			}
			h.id.Store(n.ID)
			h.tid.Store(n.TID)
			if cr.taken.Add(1); cr.expects.Load() {
				kernel.Ring()
			}
			if idle = time.Since(began) > idleTime; !cr.serve(&n, h) {
				cr.pass(&n)
				h.tid.Store(0)
			}
		}
		cr.working.Add(-1)
		h.busy.Store(false)
	}
}

func (cr *Crew) pass(n *kernel.Notification) {
	cr.mu.Lock()
	cr.passed = append(cr.passed, *n)
	cr.mu.Unlock()
	kernel.Ring()
}

// NextPassed reports whether a helper has passed on a call, and puts that in n. It leaves
// out one whose caller has died meanwhile, since an exec may have given its ID to another thread.
func (cr *Crew) NextPassed(n *kernel.Notification) bool {
	cr.mu.Lock()
	defer cr.mu.Unlock()
	for len(cr.passed) > 0 {
		*n = cr.passed[0]
		cr.passed = slices.Delete(cr.passed, 0, 1)
		if cr.listener.Waits(n.ID) {
			return true
		}
	}
	return false
}

// holds reports whether a helper has received a call of the thread tid. If so, the
// thread cannot stop for the tracer, and does not run before the loop's event is over.
func (cr *Crew) holds(tid int) bool {
	for i := range cr.helpers {
		if h := &cr.helpers[i]; int(h.tid.Load()) == tid && cr.listener.Waits(h.id.Load()) {
			return true
		}
	}
	cr.mu.Lock()
	defer cr.mu.Unlock()
	return slices.ContainsFunc(cr.passed, func(n kernel.Notification) bool { return int(n.TID) == tid && cr.listener.Waits(n.ID) })
}

// Close runs when the session is over. The loop's last event never ends, so no helper answers anything more.
func (cr *Crew) Close(callName func(number int) string) { cr.meter.report(callName) }

package park

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/tracee"
	"ixlab/internal/state"
	"ixlab/test/testenv"
)

// A fake is a parked call that records how each of its waits ended.
type fake struct {
	task    tracee.Task
	wait    Wait
	ends    []string
	onRetry func()
}

func (f *fake) BreakOff() { f.ends = append(f.ends, "broken off") }
func (f *fake) Abandon()  { f.ends = append(f.ends, "abandoned") }

func (f *fake) Retry() {
	f.ends = append(f.ends, "retried")
	if f.onRetry != nil {
		f.onRetry()
	}
}

func (f *fake) want(t *testing.T, ends ...string) {
	t.Helper()
	if !slices.Equal(f.ends, ends) {
		t.Errorf("the call was %q, not %q", f.ends, ends)
	}
}

// newLot returns a lot whose clock stands still.
func newLot() *Lot { return New(&hold.Event{}) }

func parked(t *testing.T, lot *Lot, w Wait) *fake {
	f := &fake{wait: w}
	testenv.OK(t, lot.Park(&f.task, f, &f.wait))
	return f
}

func TestOnlyAHurriedCallIsTried(t *testing.T) {
	lot, fifo := newLot(), state.ID{Dev: 1, Ino: 2}
	helped, dying := parked(t, lot, Wait{Cause: ForHelper}), parked(t, lot, Wait{Cause: ForHelper})
	if _, due := lot.Due(); due {
		t.Error("calls that wait for a helper would wake the monitor")
	}
	opener := parked(t, lot, Wait{Cause: Blocked, FIFO: fifo})
	other := parked(t, lot, Wait{Cause: Blocked, FIFO: state.ID{Dev: 1, Ino: 3}})

	dying.task.Dead = true
	lot.Hurry(&dying.task)
	lot.Hurry(&helped.task)
	lot.HurryOpeners(fifo)
	lot.Retry()
	lot.Retry()
	helped.want(t, "retried")
	dying.want(t, "abandoned")
	opener.want(t, "retried")
	other.want(t)
}

func TestAnEventWakesNoMoreCallsThanCanGoOn(t *testing.T) {
	lot := newLot()
	r, w := testenv.Pipe(t)
	wait := Wait{Cause: Blocked, FD: int(r.Fd()), Events: unix.POLLIN}
	first, second := parked(t, lot, wait), parked(t, lot, wait)
	first.onRetry = func() { testenv.Must(r.Read(make([]byte, 1))) }

	lot.Ready()
	first.want(t)

	testenv.Must(w.WriteString("x"))
	lot.Ready()
	first.want(t, "retried")
	second.want(t)

	testenv.Must(w.WriteString("x"))
	lot.Ready()
	second.want(t, "retried")
	if lot.Descriptor() != -1 {
		t.Error("the lot still watches a pipe for which no call waits")
	}
}

func TestAFIFOsOpenerWaitsForTheOtherEnd(t *testing.T) {
	fifo := filepath.Join(t.TempDir(), "fifo")
	testenv.OK(t, unix.Mkfifo(fifo, 0o600))
	waits := func(flags int) bool {
		fd, err := unix.Open(fifo, flags|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
		if err == nil {
			defer unix.Close(fd)
		}
		return testenv.Must(AwaitsOtherEnd(flags, fd, err))
	}
	if !waits(unix.O_RDONLY) || !waits(unix.O_WRONLY) || waits(unix.O_RDONLY|unix.O_NONBLOCK) {
		t.Error("with no other end, those and only those that block should wait")
	}
	defer testenv.Must(os.OpenFile(fifo, os.O_RDWR, 0)).Close()
	if waits(unix.O_RDONLY) || waits(unix.O_WRONLY) {
		t.Error("an opener waits although both ends are open")
	}
}

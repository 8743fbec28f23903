//go:build metered

package quick

import (
	"fmt"
	"os"
	"sync/atomic"

	"golang.org/x/sys/unix"
)

// A meter counts a session's traps, and adds up the processor time of all that only one thread
// can do at a time: the loop's events, and the turns of opens. bench/supervision reads its report.
type meter struct {
	since, serial   int64
	quick, byHelper atomic.Int64
	handled         [512]atomic.Int64 // by the call's number
}

func clock(id int32) int64 {
	var now unix.Timespec
	_ = unix.ClockGettime(id, &now) // the arguments are good
	return now.Nano()
}

func (m *meter) begin() { m.since = clock(unix.CLOCK_THREAD_CPUTIME_ID) }

func (m *meter) end() { m.serial += clock(unix.CLOCK_THREAD_CPUTIME_ID) - m.since }

func (m *meter) count(number int32, quick, onLoop bool) {
	if !quick {
		m.handled[min(int(number), len(m.handled)-1)].Add(1)
		return
	}
	if m.quick.Add(1); !onLoop {
		m.byHelper.Add(1)
	}
}

func (m *meter) report(name func(number int) string) {
	fmt.Fprintln(os.Stderr, "meter serial", m.serial)
	fmt.Fprintln(os.Stderr, "meter quick", m.quick.Load())
	fmt.Fprintln(os.Stderr, "meter helped", m.byHelper.Load())
	for number := range m.handled {
		if n := m.handled[number].Load(); n > 0 {
			fmt.Fprintln(os.Stderr, "meter", name(number), n)
		}
	}
}

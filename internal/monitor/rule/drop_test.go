package rule

import (
	"testing"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

func TestSignalsThatPreventADrop(t *testing.T) {
	const urg, usr1, pipe = 1 << (unix.SIGURG - 1), 1 << (unix.SIGUSR1 - 1), 1 << (unix.SIGPIPE - 1)
	for name, c := range map[string]struct {
		now, first kernel.Status
		want       bool
	}{
		"pending, and about to be discarded": {now: kernel.Status{Pending: urg}},
		"pending behind the session's mask":  {kernel.Status{Pending: urg, Blocked: urg}, kernel.Status{Blocked: urg}, true},
		"pending, with an effect":            {now: kernel.Status{Pending: usr1}, want: true},
		"blocked from the start":             {kernel.Status{Blocked: usr1}, kernel.Status{Blocked: usr1}, false},
		"blocked since":                      {now: kernel.Status{Blocked: urg}, want: true},
		"ignored since":                      {now: kernel.Status{Ignored: usr1}, want: true},
		"ignored as is usual":                {now: kernel.Status{Ignored: pipe}},
	} {
		if got := signalsCarryData(&c.now, &c.first); got != c.want {
			t.Errorf("%s: %v, want %v", name, got, c.want)
		}
	}
}

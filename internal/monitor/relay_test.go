package monitor

import (
	"slices"
	"testing"
	"time"
)

func TestOnlyCopiesOfASignalAreHeldBack(t *testing.T) {
	const at, ms = time.Minute, time.Millisecond
	for name, c := range map[string]struct {
		direct time.Duration
		heard  []time.Duration
		want   []bool
	}{
		"to labsh alone":              {0, []time.Duration{ms, 2 * ms}, []bool{false, false}},
		"labsh hears first":           {at, []time.Duration{at - 10*ms}, []bool{true}},
		"labsh hears late":            {at, []time.Duration{at + 500*ms}, []bool{true}},
		"to labsh, then to its group": {at, []time.Duration{at - ms, at + ms}, []bool{true, true}},
		"to the group, then to labsh": {at, []time.Duration{at, at + 100*ms}, []bool{true, false}},
		"long after one to the child": {at, []time.Duration{at + 2*time.Second}, []bool{false}},
	} {
		direct := directCopy{at: c.direct}
		var got []bool
		for _, heard := range c.heard {
			got = append(got, direct.match(heard))
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: held back %v, want %v", name, got, c.want)
		}
	}
}

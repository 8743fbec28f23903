package calls

import (
	"testing"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
)

func TestEachCallHasOneTreatment(t *testing.T) {
	for _, dataOnly := range []bool{false, true} {
		var table Table
		rules := table.Build(object.Terms{DataOnly: dataOnly, FreeReads: true})
		seen := map[int]bool{}
		for _, r := range rules {
			if seen[r.Number] {
				t.Errorf("call %d is listed twice", r.Number)
			}
			seen[r.Number] = true
			if r.Action == kernel.Trap && table[slot(r.Number)].handler == nil {
				t.Errorf("call %d is trapped and has no handler", r.Number)
			}
		}
		if n := len(kernel.Assemble(rules)); n > unix.BPF_MAXINSNS {
			t.Errorf("the filter has %d instructions", n)
		}
	}
}

package main

import (
	"path/filepath"
	"strings"
	"testing"

	"ixlab/test/testenv"
)

func TestEachBreachIsFoundAndNothingElse(t *testing.T) {
	const source = `package peers

import (
	_ "ixlab/internal/monitor/memory" // breach
	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/object"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

func _(wo *object.World, p *object.Process, e *object.Entry, wrapped struct{ *object.Object }) {
	p.Label = label.Top           // breach
	_, e.In.Full.Label = 0, label.Top // breach
	e.Pointer.Label = label.Top   // breach
	wrapped.Label = label.Top     // breach
	_ = &p.Label                  // breach
	wo.SetLabel(p, label.Top)     // breach
	_ = check.Forbid("why")       // breach
	_ = &explain.Refused{}        // breach
	supposed := *e.In
	supposed.Label = label.Top
}
`
	file := testenv.Must(filepath.Abs("../../internal/monitor/peers/planted.go"))
	found := testenv.Must(breaches("../..", map[string][]byte{file: []byte(source)}))
	if all := strings.Join(found, "\n"); len(found) != strings.Count(source, "// breach") || strings.Count(all, "planted.go") != len(found) {
		t.Errorf("found:\n%s", all)
	}
}

package state_test

import (
	"os"
	"path/filepath"
	"testing"

	"ixlab/pkg/state"
	"ixlab/test/testenv"
)

// What the calls do is tested in internal/state. This uses them as an outside program would.
func TestALabelIsStoredAndRaised(t *testing.T) {
	top := testenv.TempDir(t)
	d := testenv.Must(state.OpenAt(filepath.Join(top, "state")))
	defer d.Close()
	file := testenv.Must(os.Create(filepath.Join(top, "file")))
	defer file.Close()
	f := testenv.Must(state.NewFile(int(file.Fd()), file.Name()))

	var entry state.Entry
	entry.Label = testenv.Label("pii")
	testenv.OK(t, d.RelabelFiles([]state.ID{f.ID()}, func() error { return d.Store(f, entry) }))
	testenv.Must(d.Raise(f, testenv.Label("secret")))
	if got := d.Names().Format(d.Describe(f).Label); got != "secret,pii" {
		t.Errorf("the file is %s", got)
	}
}

func TestAFailedOpenGivesNoDirectory(t *testing.T) {
	if d, err := state.OpenAt(os.DevNull); d != nil || err == nil {
		t.Errorf("got %v, %v", d, err)
	}
}

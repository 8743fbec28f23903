package memory_test

import (
	"math/rand/v2"
	"os"
	"testing"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/memory"
	"ixlab/internal/monitor/object"
	"ixlab/pkg/label"
	"ixlab/test/testenv"
	"ixlab/test/testenv/imagined"
)

func newKeeper(t *testing.T, callerLabel string) (*memory.Keeper, *flow.Act) {
	s := imagined.New(t, object.Terms{})
	return memory.New(s.Hold, s.Tracer, s.World, s.Labels, s.Family, s.Paths), s.Call(os.Getpid(), callerLabel)
}

func TestARaisedSegmentIsHiddenUntilItIsRemoved(t *testing.T) {
	k, a := newKeeper(t, "secret")
	r := memory.Request{Key: 1 + rand.IntN(1<<30), Size: 70000, Flags: unix.IPC_CREAT | unix.IPC_EXCL | 0o640}
	id := testenv.Must(k.Get(a, r, nil))
	var shown unix.SysvShmDesc
	testenv.Must(unix.SysvShmCtl(id, unix.IPC_STAT, &shown))
	if shown.Perm.Key != unix.IPC_PRIVATE || shown.Segsz != 1<<17 || shown.Perm.Mode != 0o1600 {
		t.Errorf("the machine sees %+v", shown)
	}
	if d := testenv.Must(k.Stat(a, id)); int(d.Perm.Key) != r.Key || d.Segsz != r.Size || d.Perm.Mode != 0o640 || d.Nattch != 0 {
		t.Errorf("its maker sees %+v", d)
	}
	if _, err := k.Get(a, r, nil); err != unix.EEXIST {
		t.Errorf("making it again: got %v", err)
	}
	if found, err := k.Get(a, memory.Request{Key: r.Key}, nil); found != id || err != nil {
		t.Errorf("by its key: got %d and %v, want %d", found, err, id)
	}
	if !testenv.Must(k.Remove(a, id)) {
		t.Error("its removal was left to the kernel")
	}
	if _, err := k.Get(a, memory.Request{Key: r.Key}, nil); err != unix.ENOENT {
		t.Errorf("by its key, once removed: got %v", err)
	}
}

func TestOnlyACallerAtBottomWritesASegmentFromOutside(t *testing.T) {
	id := testenv.Must(unix.SysvShmGet(unix.IPC_PRIVATE, 4096, 0o600))
	t.Cleanup(func() { testenv.Must(unix.SysvShmCtl(id, unix.IPC_RMID, nil)) })
	for _, name := range []string{"public", "secret"} {
		k, a := newKeeper(t, name)
		testenv.OK(t, k.Attach(a, id, false))
		if err := k.Attach(a, id, true); explain.IsRefused(err) != (a.P.Label != label.Bottom) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

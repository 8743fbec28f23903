package state

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
)

func wantTryLock(t *testing.T, d *Dir, want bool) {
	t.Helper()
	if got, err := d.TryLock(); got != want || err != nil {
		t.Fatalf("TryLock gave %v, %v", got, err)
	}
}

func wantGeneration(t *testing.T, d *Dir, want uint64) {
	t.Helper()
	if got := d.Generation(); got != want {
		t.Errorf("generation is %d, want %d", got, want)
	}
}

func TestLockFileOfVersion1(t *testing.T) {
	d := newDir(t, lockName, fixture(t, "lock"))
	other := reopen(t, d.Path())
	wantGeneration(t, other, 42)
	wantTryLock(t, d, true)
	wantGeneration(t, other, 43)
	wantTryLock(t, d, false)
	wantTryLock(t, other, false)
	d.Unlock()
	wantGeneration(t, other, 44)
	wantTryLock(t, other, true)
}

func TestTheLockExcludesGoroutines(t *testing.T) {
	d := newDir(t)
	var inside atomic.Int32
	var group sync.WaitGroup
	for _, user := range []*Dir{d, d, d, reopen(t, d.Path())} {
		group.Go(func() {
			for range 500 {
				if err := user.Lock(); err != nil {
					t.Error(err)
					return
				}
				if inside.Add(1) != 1 {
					t.Error("two holders")
				}
				runtime.Gosched()
				inside.Add(-1)
				user.Unlock()
			}
		})
	}
	group.Wait()
	wantGeneration(t, d, 4000)
}

func TestTheNextHolderRepairsACrash(t *testing.T) {
	d := newDir(t)
	holder, _ := start(t, "lock", d.Path())
	wantTryLock(t, d, false)
	kill(t, holder)
	wantGeneration(t, d, 1)
	wantTryLock(t, d, true)
	wantGeneration(t, d, 3)
	d.Unlock()
	wantGeneration(t, d, 4)
}

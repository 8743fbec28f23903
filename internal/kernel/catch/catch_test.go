package catch

import (
	"runtime"
	"testing"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

func install(t *testing.T, sig unix.Signal) {
	t.Helper()
	set := func(a, old *Action) {
		if _, _, errno := unix.RawSyscall6(unix.SYS_RT_SIGACTION, uintptr(sig), uintptr(unsafe.Pointer(a)), uintptr(unsafe.Pointer(old)), 8, 0, 0); errno != 0 {
			t.Fatal(errno)
		}
	}
	var old Action
	set(new(Handler(0)), &old)
	t.Cleanup(func() { set(&old, nil) })
}

// raise has the handler run on a thread that is not locked to the test.
func raise(sig unix.Signal) error {
	done := make(chan error)
	go func() {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		done <- unix.Tgkill(unix.Getpid(), unix.Gettid(), sig)
	}()
	return <-done
}

func TestNotedOnce(t *testing.T) {
	for _, sig := range []unix.Signal{unix.SIGHUP, MaxSignal} {
		install(t, sig)
		if err := raise(sig); err != nil {
			t.Fatal(err)
		}
		if first, second := Pending(), Pending(); first != 1<<(sig-1) || second != first {
			t.Errorf("after signal %d, %#x and then %#x are pending", sig, first, second)
		}
		if !Take(sig) || Take(sig) || Pending() != 0 {
			t.Errorf("signal %d should be taken exactly once", sig)
		}
	}
}

func TestPassedToTheSleeper(t *testing.T) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	word, timeout := new(uint32), new(unix.NsecToTimespec(int64(time.Minute)))
	Spoil(word, timeout)
	install(t, unix.SIGUSR1)
	Here()
	defer Anywhere()
	blocked, old := unix.Sigset_t{Val: [16]uint64{1 << (unix.SIGUSR1 - 1)}}, unix.Sigset_t{}
	if err := unix.PthreadSigmask(unix.SIG_BLOCK, &blocked, &old); err != nil {
		t.Fatal(err)
	}
	if err := raise(unix.SIGUSR1); err != nil || Arrived(unix.SIGUSR1) || *word != 0 {
		t.Errorf("another thread kept the signal: %v", err)
	}
	if err := unix.PthreadSigmask(unix.SIG_SETMASK, &old, nil); err != nil {
		t.Fatal(err)
	}
	if !Take(unix.SIGUSR1) || *word != 1 || *timeout != (unix.Timespec{}) {
		t.Errorf("the sleeper should have the signal, and its arguments spoilt: %d, %v", *word, *timeout)
	}
}

package state

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/pkg/label"
	"ixlab/test/testenv"
)

func openForStreams(t *testing.T) (d *Dir, volume string) {
	d, err := OpenAt(t.TempDir() + "/state")
	testenv.OK(t, err)
	t.Cleanup(func() { testenv.OK(t, d.Close()) })
	volume, err = streamVolume()
	testenv.OK(t, err)
	testenv.OK(t, d.makeVolume(volume))
	return d, volume
}

func wantStream(t *testing.T, d *Dir, s Stream, want string) {
	t.Helper()
	if got, err := d.StreamLabel(s); got != testenv.Full(want).Label || (err != nil) != (got == label.No) {
		t.Errorf("%s is %v, %v; want %s", s, got, err, want)
	}
}

func TestStreamRecordOfVersion1(t *testing.T) {
	d, volume := openForStreams(t)
	name, text, _ := strings.Cut(strings.TrimSpace(fixture(t, "stream")), " -> ")
	testenv.OK(t, os.Symlink(text, d.join(volume+"/"+name)))
	wantStream(t, d, Stream(name), "secret")
	testenv.OK(t, d.RaiseStream(Stream(name), testenv.Full("pii").Label))
	wantStream(t, d, Stream(name), "secret,pii")

	testenv.OK(t, os.Symlink("2 e000", d.join(volume+"/later")))
	wantStream(t, d, "later", "NO")
	wantStream(t, d, "unwritten", "public")
}

func TestOnlyOldRecordsOfStreamsThatNobodyHoldsAreSwept(t *testing.T) {
	d, volume := openForStreams(t)
	r, w, err := os.Pipe()
	testenv.OK(t, err)
	defer r.Close()
	testenv.OK(t, w.Close())
	held, err := os.Readlink(fmt.Sprint("/proc/self/fd/", r.Fd()))
	testenv.OK(t, err)
	secret := testenv.Full("secret").Label
	for _, s := range []Stream{Stream(held), "pipe:[0]", "recent"} {
		testenv.OK(t, d.RaiseStream(s, secret))
	}
	d.sweeping.Wait()
	old := unix.NsecToTimespec(time.Now().Add(-streamLife - time.Minute).UnixNano())
	for _, name := range []string{held, "pipe:[0]", sweptName} {
		testenv.OK(t, unix.UtimesNanoAt(d.fd, volume+"/"+name, []unix.Timespec{old, old}, unix.AT_SYMLINK_NOFOLLOW))
	}
	testenv.OK(t, d.RaiseStream("new", secret))
	d.sweeping.Wait()
	for s, want := range map[Stream]string{Stream(held): "secret", "pipe:[0]": "public", "recent": "secret", "new": "secret"} {
		wantStream(t, d, s, want)
	}
}

package guards

// A process whose descriptors are all safe reads, maps and closes them without a trap.

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/state"
	"ixlab/test/testenv"
)

func TestSafeReadsAreNotTrapped(t *testing.T) {
	t.Parallel()
	const reads = 20000
	eachUser(t, func(t *testing.T) {
		for _, c := range []struct{ flows, file, held string }{
			{"all", "open/f", "frozen"}, {"all", "secret", "frozen"}, {"data", "secret", "frozen"},
			{"all", "open/f", "secret"}, {"data", "open/f", "secret"}, {"data", "open/f", "/proc/self/stat"}, // these get a tripwire
		} {
			l := newLab(t, true)
			l.Run("labsh", "--flows", c.flows, "--exec", "probe", "rereads", c.file, strconv.Itoa(reads), c.held)
			sleeps := testenv.Must(strconv.Atoi(strings.TrimSpace(l.ReadFile("receiver.log"))))
			if free := sleeps < reads/4; free != kernel.ShowsCalls {
				t.Errorf("%+v: it slept %d times in %d reads", c, sleeps, reads)
			}
		}
		// A read and a mapping each stop once at a tripwire, though neither moves the seek pointer.
		l := newLab(t, true)
		l.Run("labsh", "--exec", "probe", "rereads", "secret", "2000", "wire")
		if sleeps := testenv.Must(strconv.Atoi(strings.TrimSpace(l.ReadFile("receiver.log")))); kernel.ShowsCalls && (sleeps < 4000 || sleeps > 6000) {
			t.Errorf("it slept %d times in 4000 calls at a tripwire", sleeps)
		}
	})
}

// A tripwire is laid through the process's own memory and by its own call, so not where either could be tampered with.
func TestWhoGetsATripwire(t *testing.T) {
	t.Parallel()
	eachUser(t, func(t *testing.T) {
		for name, c := range map[string]struct {
			stepped bool
			read    string
		}{
			"plain": {false, marker}, "own_tracer": {false, ""}, // whose call fails, as it would with no tracer
			"shared_stack": {true, marker}, "shared_memory": {true, marker}, "own_filter": {true, marker},
		} {
			t.Run(name, func(t *testing.T) {
				if !kernel.ShowsCalls { // every read is trapped, which outranks a filter's call for a tracer
					c.read = marker
				}
				l := newLab(t, true)
				l.Run("labsh", "--exec", "probe", "wires", name)
				if got, want := l.ReadFile("receiver.log"), fmt.Sprintf("stepped %t, intact true, read %s\n", c.stepped && kernel.ShowsCalls, c.read); got != want {
					t.Errorf("got %q, want %q", got, want)
				}
				l.wantMarkerLabelled(l.Work)
			})
		}
	})
}

// Each of these programs alone ends before it would be given one.
func TestLaterHoldersGetATripwireAtOnce(t *testing.T) {
	t.Parallel()
	const script = `exec 7< "$1"; for i in $(seq 40); do cat /dev/null; done; grep Seccomp_filters /proc/self/status`
	eachUser(t, func(t *testing.T) {
		l := newLab(t, true)
		filters := func(held string) int {
			return testenv.Must(strconv.Atoi(strings.Fields(l.Run("labsh", "--exec", "sh", "-c", script, "sh", held))[1]))
		}
		if safe, unsafe := filters("frozen"), filters("secret"); (unsafe == safe+1) != kernel.ShowsCalls {
			t.Errorf("it has %d filters, and %d if what it holds is safe", unsafe, safe)
		}
	})
}

func TestWhatWasClosedUnseenNoLongerCounts(t *testing.T) {
	t.Parallel()
	eachUser(t, func(t *testing.T) {
		for name, want := range map[string]string{
			"errors": "EBADF EBADF EBADF EBADF EBADF\n", "pipe": "....", "never_mapped": "....", "epoll": "....",
		} {
			t.Run(name, func(t *testing.T) {
				l := newLab(t, true)
				if r := l.run(l.session("closed", name)); r.Stdout != want {
					t.Errorf("want %q: %+v", want, r)
				}
				if name == "never_mapped" {
					l.WantLabel("secret", "open/f")
				}
			})
		}
	})
}

// whileWaiting runs change once cmd has said that it is ready, ends its input, and returns what it then prints.
func (l *lab) whileWaiting(cmd *exec.Cmd, change func()) string {
	stdin, cue := testenv.Pipe(l.t)
	out, stdout := testenv.Pipe(l.t)
	cmd.Stdin, cmd.Stdout = stdin, stdout
	wait := l.start(cmd)
	stdout.Close()
	lines := bufio.NewReader(out)
	if line, _ := lines.ReadString('\n'); line != "ready\n" {
		l.t.Fatalf("it began with %q: %+v", line, wait())
	}
	change()
	cue.Close()
	wait()
	return string(testenv.Must(io.ReadAll(lines)))
}

// whileFollowed runs change while a program has open/f open, appends the marker, and returns what the program then prints.
func (l *lab) whileFollowed(change func(), args ...string) string {
	return l.whileWaiting(l.session(append([]string{"follow", "open/f"}, args...)...), func() {
		change()
		f := testenv.Must(os.OpenFile(l.Path("open/f"), os.O_WRONLY|os.O_APPEND, 0))
		defer f.Close()
		testenv.Must(f.WriteString(marker))
	})
}

func TestAnOpenFileIsRelabelled(t *testing.T) {
	t.Parallel()
	byAttribute := func(after time.Duration) func(*lab) {
		return func(l *lab) {
			time.Sleep(after)
			testenv.OK(l.t, unix.Setxattr(l.Path("open/f"), state.Attribute, state.Entry{Full: testenv.Full("secret")}.Encode(), 0))
			time.Sleep(time.Second) // far more than is promised, for a busy machine
		}
	}
	eachUser(t, func(t *testing.T) {
		for name, relabel := range map[string]func(*lab){
			"setlab":               func(l *lab) { l.Run("setlab", "secret", "open/f") },
			"another_session":      func(l *lab) { l.Run("labsh", "--label", "secret", "-c", "echo >> open/f") },
			"attribute":            byAttribute(0),
			"attribute_later":      byAttribute(3 * time.Second),        // by when the file is watched
			"attribute_among_many": byAttribute(100 * time.Millisecond), // when it is watched at once
		} {
			t.Run(name, func(t *testing.T) {
				var args []string
				if name == "attribute_among_many" {
					args = []string{"many"}
				}
				bothWays(t, func(l *lab) {
					l.judge(l.whileFollowed(func() {
						if l.labelled {
							relabel(l)
						}
					}, args...))
				})
			})
		}
	})
}

func TestReadsAreAuditedOnceThatIsAskedFor(t *testing.T) {
	t.Parallel()
	eachUser(t, func(t *testing.T) {
		l := newLab(t, false)
		l.judge(l.whileFollowed(func() { l.Run("syslog", "set", "4", "D") }))
		if log := l.Run("syslog", "print"); !strings.Contains(log, " read "+l.Path("open/f")) {
			t.Errorf("the read is not in the log:\n%s", log)
		}
	})
}

// What is known of a directory that has long been still is renewed by its ctime.
func TestAnOldDirectoryChangesOutside(t *testing.T) {
	t.Parallel()
	const script = `cd open; cat "$PWD/in/f" in/f > /dev/null; echo ready; read -r _; cat "$PWD/in/f" in/f`
	eachUser(t, func(t *testing.T) {
		for name, change := range map[string]func(l *lab) error{
			"attribute": func(l *lab) error {
				return unix.Setxattr(l.Path("open"), state.Attribute, state.Entry{Full: testenv.Full("secret")}.Encode(), 0)
			},
			"moved": func(l *lab) error { return os.Rename(l.Path("open"), l.Path("vault/open")) },
		} {
			t.Run(name, func(t *testing.T) {
				bothWays(t, func(l *lab) {
					l.WriteFile("open/in/f", marker)
					time.Sleep(3 * time.Second)
					cmd := l.Command("labsh", "--ceiling", "public", "--exec", "sh", "-c", script)
					printed := l.whileWaiting(cmd, func() {
						if l.labelled {
							testenv.OK(l.t, change(l))
							time.Sleep(100 * time.Millisecond)
						}
					})
					if strings.Contains(printed, marker) == l.labelled {
						l.t.Errorf("it printed %q", printed)
					}
				})
			})
		}
	})
}

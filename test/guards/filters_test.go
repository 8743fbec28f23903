package guards

// Under --flows data a free process also writes and looks up names without a trap.

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"ixlab/test/testenv"
)

var flowsData = []string{"--flows", "data"}

// Each case is a cell of the table in docs/performance.md. A trap puts its caller to sleep, and so does
// a tripwire. "earlier" writes to a file that was opened before the process read anything.
func TestWhatEachPolicyTraps(t *testing.T) {
	t.Parallel()
	const times = 400
	eachUser(t, func(t *testing.T) {
		for _, c := range []struct {
			options, paths, read string
			trapped              []string
		}{
			{options: "--flows all", read: "open/f", trapped: []string{"write", "earlier", "socket", "lookup"}},
			{options: "--flows data", read: "open/f"},
			{options: "--flows data", read: "secret", trapped: []string{"earlier"}},
			{options: "--flows data --label secret", read: "secret", trapped: []string{"write", "earlier", "socket"}},
			{options: "--flows data --write .", read: "open/f"},
			{options: "--flows data --hide vault", read: "open/f", trapped: []string{"lookup"}},
			{options: "--flows data", paths: "blind multilevel", read: "open/f"},
			{options: "--flows data", paths: "blind multilevel", read: "secret", trapped: []string{"earlier", "lookup"}},
			{options: "--profile agent", read: "open/f", trapped: []string{"lookup"}},
			{options: "--profile workspace", read: "open/f"},
		} {
			for _, kind := range []string{"write", "earlier", "socket", "lookup"} {
				// A new socket is lower than a raised process, so it gets a tripwire or not by how soon it is written.
				if kind == "socket" && c.read == "secret" && !slices.Contains(c.trapped, kind) {
					continue
				}
				l := newLab(t, true)
				if c.paths != "" {
					testenv.OK(t, os.WriteFile(l.State+"/paths", []byte(l.Path(c.paths)+"\n"), 0o600))
				}
				printed := l.Run("labsh", append(strings.Fields(c.options), "--exec", "probe", "repeats", kind, c.read, strconv.Itoa(times))...)
				if sleeps := testenv.Must(strconv.Atoi(strings.TrimSpace(printed))); sleeps >= times/2 != slices.Contains(c.trapped, kind) {
					t.Errorf("%+v: it slept %d times in %d rounds of %s", c, sleeps, times, kind)
				}
			}
		}
	})
}

// A file that a process may write without a trap stops being one that it may write.
func TestAFileChangesUnderAFreeWriter(t *testing.T) {
	t.Parallel()
	eachUser(t, func(t *testing.T) {
		for name, c := range map[string]struct {
			source, change string
			outcome, label string
		}{
			"nothing":              {"secret", "true", "ok", "secret"},
			"downgraded":           {"secret", "setlab --downgrade public open/f", "ok", "secret"},
			"downgraded_in_a_peer": {"secret", "labsh --license x -c 'setlab --downgrade public open/f'", "ok", "secret"},
			"frozen_at_bottom":     {"secret", "setlab --downgrade public open/f && setlab -a frozen open/f", "EACCES", "public"},
			"raised_too_high":      {"frozen", "setlab secret,pii open/f", "EACCES", "secret,pii"},
		} {
			t.Run(name, func(t *testing.T) {
				l := newLab(t, true)
				cmd := l.Command("labsh", "--flows", "data", "--ceiling", "secret", "--exec", "probe", "writes_later", c.source, "open/f")
				if got := l.whileWaiting(cmd, func() { l.Run("sh", "-c", c.change) }); got != c.outcome+"\n" {
					t.Errorf("the write gave %q, want %s", got, c.outcome)
				}
				if got := l.Run("getlab", "open/f"); !strings.Contains(got, "\t"+c.label) {
					t.Errorf("want %s: %s", c.label, got)
				}
			})
		}
	})
}

// No patrol looks at a file that is only written at bottom, so the other session must tell this one.
func TestAFileBecomesAppendOnlyUnderAFreeWriter(t *testing.T) {
	t.Parallel()
	eachUser(t, func(t *testing.T) {
		for change, copies := range map[string]int{"true": 1, "setlab --mode +append open/f": 2, "labsh -c 'setlab --mode +append open/f'": 2} {
			l := newLab(t, true)
			cmd := l.Command("labsh", "--flows", "data", "--exec", "probe", "writes_later", "frozen", "open/f")
			outcome := l.whileWaiting(cmd, func() { l.Run("sh", "-c", change) })
			if got := l.ReadFile("open/f"); strings.Count(got, l.ReadFile("frozen")) != copies {
				t.Errorf("after %s the write gave %q, and the file has %q", change, outcome, got)
			}
		}
	})
}

func TestThreadsWriteAcrossTheRise(t *testing.T) {
	t.Parallel()
	eachUser(t, func(t *testing.T) {
		bothWays(t, func(l *lab) {
			var printed strings.Builder
			for range 10 {
				r := l.run(l.sessionWith(flowsData, "write_race"))
				if r.Status != 0 || !strings.Contains(r.Stdout, "....") {
					l.t.Fatalf("status %d: %.300s", r.Status, r.Stderr)
				}
				printed.WriteString(r.Stdout)
			}
			l.judge(printed.String())
		})
	})
}

func TestThreadsOpenAtOnce(t *testing.T) {
	t.Parallel()
	eachUser(t, func(t *testing.T) {
		bothWays(t, func(l *lab) {
			for _, flows := range []string{"all", "data"} {
				r := l.run(l.sessionWith(append([]string{"--flows", flows}, lowCeiling...), "open_race", "300"))
				got := slices.Compact(slices.Sorted(strings.Lines(r.Stdout)))
				closed := marker + " ok"
				if l.labelled {
					closed = " EACCES"
				}
				want := fmt.Sprintf("missing  ENOENT\nopen/../secret %s\nopen/f .... ok\nsecret %[1]s\nvault/f %[1]s\n", closed)
				if strings.Join(got, "") != want {
					l.t.Errorf("--flows %s: got %q, want %q", flows, got, want)
				}
			}
		})
	})
}

// The races of races_test.go that concern contents, which --flows data guards too.
func TestRacesUnderFlowsData(t *testing.T) {
	t.Parallel()
	const tries = "1000"
	eachUser(t, func(t *testing.T) {
		for name, options := range map[string][]string{
			"path_open": lowCeiling, "symlink": lowCeiling, "descriptor_reused": lowCeiling,
			"descriptor_write": nil, "descriptor_write_reused": nil, "blocked_write": nil,
		} {
			t.Run(name, func(t *testing.T) {
				bothWays(t, func(l *lab) {
					cmd := l.sessionWith(slices.Concat(flowsData, options), "race", name, tries)
					if name == "blocked_write" {
						out, in := testenv.Pipe(l.t)
						cmd.ExtraFiles = []*os.File{out, in}
					}
					r := l.run(cmd)
					if log := l.ReadFile("receiver.log"); log != "finished "+tries+"\n" {
						l.t.Errorf("the race did not finish: status %d\n%s%.500s", r.Status, log, r.Stderr)
					}
					l.judge(r.Stdout + l.ReadFile("frozen"))
				})
			})
		}
	})
}

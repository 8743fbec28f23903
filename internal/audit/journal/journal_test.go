package journal

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit/record"
	"ixlab/test/testenv"
)

func at(dir string) Repository {
	return Repository{Path: filepath.Join(dir, "log"), Head: filepath.Join(dir, "head")}
}

func batch(who string, first, n int) (records []record.Record) {
	for i := range n {
		records = append(records, record.Record{Call: "test", Session: who, PID: first + i, Detail: "original"})
	}
	return records
}

func write(t *testing.T, r Repository, l Limits, n int) {
	t.Helper()
	w := testenv.Must(NewWriter(r))
	testenv.OK(t, w.Append(l, batch("", 1, n)))
	testenv.OK(t, w.Close())
}

func verify(r Repository, c Checks) Report {
	s := testenv.Must(r.Snapshot())
	defer s.Close()
	return testenv.Must(s.Verify(c))
}

func intact(t *testing.T, r Repository) Report {
	t.Helper()
	report := verify(r, Checks{})
	if report.Fault != nil {
		t.Fatal(report.Fault.Message)
	}
	return report
}

// read returns the records that tests wrote, from c on.
func read(t *testing.T, r Repository, c *Cursor) (entries []record.Entry) {
	t.Helper()
	s := testenv.Must(r.Snapshot())
	defer s.Close()
	var d record.Decoder
	testenv.OK(t, s.Forward(c, func(l *Line) bool {
		var e record.Entry
		if !l.Torn {
			testenv.OK(t, d.Decode(l.Text, &e))
		}
		if e.Call == "test" {
			entries = append(entries, e)
		}
		return true
	}))
	return entries
}

func edit(t *testing.T, path string, fn func([]string) []string) {
	t.Helper()
	lines := slices.Collect(strings.Lines(string(testenv.Must(os.ReadFile(path)))))
	testenv.OK(t, os.WriteFile(path, []byte(strings.Join(fn(lines), "")), 0o600))
}

// TestMain makes the test binary a writer in another process, when asked.
func TestMain(m *testing.M) {
	dir := os.Getenv("JOURNAL_DIR")
	if dir == "" {
		os.Exit(m.Run())
	}
	w := testenv.Must(NewWriter(at(dir)))
	if limit := os.Getenv("JOURNAL_FSIZE"); limit != "" {
		signal.Ignore(unix.SIGXFSZ)
		n := testenv.Must(strconv.ParseUint(limit, 10, 64))
		testenv.Must(0, unix.Setrlimit(unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: n, Max: n}))
	}
	for i := range testenv.Must(strconv.Atoi(os.Getenv("JOURNAL_BATCHES"))) {
		if err := w.Append(Limits{Size: 64 << 10}, batch(strconv.Itoa(os.Getpid()), 5*i, 5)); err != nil {
			fmt.Println(err)
			os.Exit(1)
		}
		fmt.Println(i)
	}
}

func writer(dir string, batches int, env ...string) *exec.Cmd {
	cmd := exec.Command(os.Args[0])
	cmd.Env = append(env, "JOURNAL_DIR="+dir, "JOURNAL_BATCHES="+strconv.Itoa(batches))
	return cmd
}

func TestConcurrentWritersAndAFollower(t *testing.T) {
	dir := t.TempDir()
	const writers, batches = 6, 200
	done := make(chan error, writers)
	for range writers {
		go func() { done <- writer(dir, batches).Run() }()
	}
	var (
		cursor Cursor
		all    []record.Entry
	)
	for running := writers; running > 0; all = append(all, read(t, at(dir), &cursor)...) {
		select {
		case err := <-done:
			testenv.OK(t, err)
			running--
		case <-time.After(time.Millisecond):
		}
	}
	if len(all) != writers*batches*5 {
		t.Fatalf("the follower saw %d records", len(all))
	}
	next := map[string]int{}
	for i, e := range all {
		if e.PID != next[e.Session] || e.Session != all[i-i%5].Session {
			t.Fatalf("record %d is out of place", e.Seq)
		}
		next[e.Session]++
	}
	if report := intact(t, at(dir)); report.Notes != nil {
		t.Error(report.Notes)
	}
}

func TestKilledWriters(t *testing.T) {
	dir, random := t.TempDir(), rand.New(rand.NewPCG(1, 2))
	acknowledged := map[string]int{}
	for range 40 {
		cmd := writer(dir, 1<<30)
		out := bufio.NewScanner(testenv.Must(cmd.StdoutPipe()))
		testenv.OK(t, cmd.Start())
		who := strconv.Itoa(cmd.Process.Pid)
		for out.Scan() {
			if acknowledged[who] += 5; acknowledged[who] == 5 {
				time.Sleep(time.Duration(random.IntN(1500)) * time.Microsecond)
				testenv.OK(t, cmd.Process.Kill())
			}
		}
		if err := cmd.Wait(); err == nil || !strings.Contains(err.Error(), "killed") {
			t.Fatalf("the writer ended with %v", err)
		}
	}
	intact(t, at(dir))
	write(t, at(dir), Limits{}, 1)
	intact(t, at(dir))
	for _, e := range read(t, at(dir), new(Cursor)) {
		acknowledged[e.Session]--
	}
	for who, lost := range acknowledged {
		if lost > 0 {
			t.Errorf("process %s lost %d records", who, lost)
		}
	}
}

// A writer can die after any byte of a batch, with the head still as it was.
func TestCrashAtEveryByte(t *testing.T) {
	for _, earlier := range []int{0, 2} {
		r := at(t.TempDir())
		write(t, r, Limits{}, earlier)
		start, head := len(testenv.Must(os.ReadFile(r.Path))), testenv.Must(os.ReadFile(r.Head))
		write(t, r, Limits{}, 2)
		log := testenv.Must(os.ReadFile(r.Path))
		for cut := start; cut <= len(log); cut++ {
			// Removed first, because ext4 flushes a file that is truncated and written again.
			testenv.OK(t, errors.Join(os.Remove(r.Path), os.Remove(r.Head)))
			testenv.OK(t, errors.Join(os.WriteFile(r.Path, log[:cut], 0o600), os.WriteFile(r.Head, head, 0o600)))
			torn := cut > 0 && log[cut-1] != '\n'
			before := intact(t, r)
			write(t, r, Limits{}, 1)
			after := intact(t, r)
			if strings.Contains(fmt.Sprint(before.Notes), "torn") != torn || strings.Contains(fmt.Sprint(after.Notes), "torn") != torn {
				t.Fatalf("cut at %d: notes %q, then %q", cut, before.Notes, after.Notes)
			}
			if got, want := len(read(t, r, new(Cursor))), bytes.Count(log[:cut], []byte("\n"))+1; got != want {
				t.Fatalf("cut at %d: %d records, want %d", cut, got, want)
			}
		}
	}
}

func TestCrashDuringRotation(t *testing.T) {
	for name, rest := range map[string]*string{"no new part": nil, "an empty part": new(""), "a torn first line": new(`{"v":1,"s`)} {
		t.Run(name, func(t *testing.T) {
			r := at(t.TempDir())
			write(t, r, Limits{}, 3)
			testenv.OK(t, os.Rename(r.Path, r.partPath(3)))
			if rest != nil {
				testenv.OK(t, os.WriteFile(r.Path, []byte(*rest), 0o600))
			}
			intact(t, r)
			write(t, r, Limits{}, 1)
			intact(t, r)
			if got := read(t, r, new(Cursor)); len(got) != 4 || !bytes.Contains(testenv.Must(os.ReadFile(r.Path)), []byte(`"prev"`)) {
				t.Errorf("%d records, or the new part does not name its predecessor", len(got))
			}
		})
	}
}

func TestFailedWriteLeavesNothing(t *testing.T) {
	dir := t.TempDir()
	out, err := writer(dir, 100, "JOURNAL_FSIZE=4000").Output()
	if err == nil || !bytes.Contains(out, []byte("file too large")) {
		t.Fatalf("%s, %v", out, err)
	}
	want := 5 * (bytes.Count(out, []byte("\n")) - 1)
	if report := intact(t, at(dir)); want == 0 || int(report.Last.Seq) != want || report.Notes != nil {
		t.Errorf("%+v, want %d records", report, want)
	}
}

func TestRotation(t *testing.T) {
	r := at(t.TempDir())
	write(t, r, Limits{Size: 4096}, 200)
	files := testenv.Must(r.Files())
	for _, path := range files {
		if size := testenv.Must(os.Stat(path)).Size(); size > 4096 {
			t.Errorf("%s has %d bytes", path, size)
		}
	}
	if intact(t, r); len(files) < 10 || len(read(t, r, new(Cursor))) != 200 {
		t.Errorf("%d parts", len(files))
	}
	if report := intact(t, Repository{Path: files[3]}); report.First < 2 {
		t.Errorf("one part by itself: %+v", report)
	}
	write(t, r, Limits{Size: 4096, Keep: 2}, 50)
	if report := intact(t, r); len(testenv.Must(r.Files())) != 3 || !strings.Contains(fmt.Sprint(report.Notes), "pruned") {
		t.Errorf("after pruning: %+v, %s", report, testenv.Must(r.Files()))
	}
	testenv.OK(t, os.Remove(testenv.Must(r.Files())[0]))
	if f := verify(r, Checks{}).Fault; f == nil || f.Kind != Removed {
		t.Errorf("pruning excused a later removal: %+v", f)
	}
}

func TestBackwardAgreesWithForward(t *testing.T) {
	r, random := at(t.TempDir()), rand.New(rand.NewPCG(3, 4))
	var want []string
	for _, path := range []string{r.partPath(1), r.Path} {
		var b bytes.Buffer
		for i := range 3000 {
			line := strings.Repeat("x", random.IntN(400)) + strconv.Itoa(i)
			if i%1000 == 500 {
				line += strings.Repeat("y", 3*blockSize)
			}
			want = append(want, line)
			b.WriteString(line + "\n")
			if i == 1234 {
				b.WriteString(strings.Repeat("z", 2*record.MaxLine) + "\n")
			}
		}
		if path == r.Path {
			b.WriteString("torn")
		}
		testenv.OK(t, os.WriteFile(path, b.Bytes(), 0o600))
	}
	s := testenv.Must(r.Snapshot())
	defer s.Close()
	var forward, backward []string
	testenv.OK(t, s.Forward(new(Cursor), func(l *Line) bool {
		if !l.Torn && len(l.Text) > 0 {
			forward = append(forward, string(l.Text))
		}
		return true
	}))
	testenv.OK(t, s.Backward(func(line []byte) bool {
		if len(line) > 0 {
			backward = append(backward, string(line))
		}
		return true
	}))
	if slices.Reverse(backward); !slices.Equal(forward, want) || !slices.Equal(backward, want) {
		t.Errorf("%d lines forward and %d backward, want %d", len(forward), len(backward), len(want))
	}
}

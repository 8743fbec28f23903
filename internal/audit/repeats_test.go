package audit

import (
	"fmt"
	"maps"
	"os"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"ixlab/internal/audit/journal"
	"ixlab/internal/audit/record"
	"ixlab/test/testenv"
)

func refusal(name string) Record {
	return Record{Class: Errors, Call: "open", Object: Node{Kind: "file", Name: name}, Before: new(testenv.Full("secret")), Outcome: Refused, Detail: "no"}
}

// acts checks the chain, and returns how many acts it records for each name, and its size.
func acts(t *testing.T, l *Log) (map[string]int, int64) {
	t.Helper()
	r, found := testenv.Must(l.Repository(0)), map[string]int{}
	if report := testenv.Must(Verify(r, journal.Checks{})); report.Fault != nil {
		t.Fatal(report.Fault.Message)
	}
	testenv.OK(t, Scan(r, new(journal.Cursor), func(e *record.Entry, _ []byte) bool {
		n := 1
		_, _ = fmt.Sscanf(e.Detail, "repeated %d more times", &n)
		if found[e.Object.Name] += n; e.Outcome == Refused && *e.Before != testenv.Full("secret") {
			t.Errorf("record %d has the label %v", e.Seq, e.Before)
		}
		return true
	}, func(f Flaw) { t.Error(f.Message) }))
	return found, testenv.Must(os.Stat(r.Path)).Size()
}

func TestRepeatedRefusalsAreCounted(t *testing.T) {
	for _, pause := range []time.Duration{0, time.Second} {
		synctest.Test(t, func(t *testing.T) {
			l := openLog(t, testenv.TempDir(t))
			for range 100_000 {
				testenv.OK(t, l.Write(refusal("a")))
				testenv.OK(t, l.Write(refusal("b")))
				time.Sleep(pause)
			}
			testenv.OK(t, l.Close())
			if got, size := acts(t, l); !maps.Equal(got, map[string]int{"a": 100_000, "b": 100_000}) || size > 1_000_000 {
				t.Errorf("%s apart: %d bytes record %v", pause, size, got)
			}
			if l.Write(refusal("a")) == nil {
				t.Error("a closed log counted a refusal")
			}
		})
	}
}

func TestCountsReachTheLogOfALiveSession(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := openLog(t, testenv.TempDir(t))
		for i := range 50 {
			testenv.OK(t, l.Write(refusal("waited")))
			testenv.OK(t, l.Write(Record{Object: Node{Name: "done"}, PID: i % 2}))
		}
		if got, _ := acts(t, l); got["waited"] != inFull || got["done"] != 50 {
			t.Errorf("at first: %v", got)
		}
		time.Sleep(2 * firstWait)
		if got, _ := acts(t, l); got["waited"] != 50 {
			t.Errorf("after a wait: %v", got)
		}
		for range 50 {
			testenv.OK(t, l.Write(refusal("crowded")))
		}
		for i := range maxTallies {
			testenv.OK(t, l.Write(refusal(strconv.Itoa(i))))
		}
		if got, _ := acts(t, l); got["crowded"] != 50 || len(l.repeats.tallies) > maxTallies {
			t.Errorf("crowded out, %d are recorded and %d kinds remembered", got["crowded"], len(l.repeats.tallies))
		}
	})
}

func TestACountOutlastsAFailure(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := openLog(t, testenv.TempDir(t))
		for range 50 {
			testenv.OK(t, l.Write(refusal("a")))
		}
		path := testenv.Must(l.Repository(0)).Path
		testenv.OK(t, os.Rename(path, path+"-away"))
		testenv.OK(t, os.Mkdir(path, 0o700))
		time.Sleep(2 * firstWait)
		if l.Write(refusal("a")) == nil {
			t.Error("a log that cannot be written went on counting")
		}
		testenv.OK(t, os.Remove(path))
		testenv.OK(t, os.Rename(path+"-away", path))
		testenv.OK(t, l.Close())
		if got, _ := acts(t, l); got["a"] != 50 {
			t.Errorf("%v are recorded", got)
		}
	})
}

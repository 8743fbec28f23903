package guards

import (
	"bufio"
	"fmt"
	"os"
	"strings"
	"testing"

	"ixlab/test/testenv"
)

// A sample is the monitor's use of memory, in kB, and of descriptors.
type sample struct {
	resident, peak, descriptors int
}

const (
	mostMemory = 100_000 // kB
	// What may come and go with the garbage collector, and with the call in hand.
	memorySlack     = 6_000
	descriptorSlack = 4
)

func measure(t *testing.T, pid int) (s sample) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	testenv.OK(t, err)
	for key, into := range map[string]*int{"VmRSS:": &s.resident, "VmHWM:": &s.peak} {
		_, rest, _ := strings.Cut(string(status), key)
		_, err := fmt.Sscan(rest, into)
		testenv.OK(t, err)
	}
	fds, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", pid))
	testenv.OK(t, err)
	s.descriptors = len(fds)
	return s
}

// underLoad runs the probe, and measures the monitor at each of its checkpoints.
func underLoad(t *testing.T, args ...string) map[string][]sample {
	l := newLab(t, true)
	cmd := l.session(args...)
	stdin, resume := testenv.Pipe(t)
	checkpoints, stdout := testenv.Pipe(t)
	cmd.Stdin, cmd.Stdout = stdin, stdout
	wait, progressed := l.startLong(cmd)
	stdout.Close()
	samples := map[string][]sample{}
	for lines := bufio.NewScanner(checkpoints); lines.Scan(); {
		progressed()
		samples[lines.Text()] = append(samples[lines.Text()], measure(t, cmd.Process.Pid))
		_, err := resume.Write([]byte{0})
		testenv.OK(t, err)
	}
	if r := wait(); r.Status != 0 {
		t.Fatalf("status %d\n%s", r.Status, r.Stderr)
	}
	t.Logf("{resident kB, peak kB, descriptors}: %v", samples)
	return samples
}

// wantFlat compares the last of n samples with the second, by when the heap has found its size.
func wantFlat(t *testing.T, samples []sample, n int) {
	t.Helper()
	if len(samples) != n {
		t.Fatalf("%d checkpoints, want %d", len(samples), n)
	}
	early, last := samples[1], samples[n-1]
	if last.peak > mostMemory || last.resident > early.resident+memorySlack {
		t.Errorf("memory went from %d kB to %d kB, with a peak of %d kB", early.resident, last.resident, last.peak)
	}
	if last.descriptors > early.descriptors+descriptorSlack {
		t.Errorf("descriptors went from %d to %d", early.descriptors, last.descriptors)
	}
}

func TestManyProcessesAtOnce(t *testing.T) {
	t.Parallel()
	const processes, rounds = 500, 6
	eachUser(t, func(t *testing.T) {
		samples := underLoad(t, "crowd", fmt.Sprint(processes), fmt.Sprint(rounds))
		wantFlat(t, samples["crowded"], rounds)
		wantFlat(t, samples["idle"][1:], rounds)
		if idle, crowded := samples["idle"][0].descriptors, samples["crowded"][0].descriptors; crowded-idle >= processes/2 {
			t.Errorf("descriptors grow with the processes: %d idle, %d with %d", idle, crowded, processes)
		}
	})
}

func TestManyShortProcesses(t *testing.T) {
	t.Parallel()
	const batches = 10
	eachUser(t, func(t *testing.T) {
		wantFlat(t, underLoad(t, "churn", fmt.Sprint(scaled(100_000)/batches), fmt.Sprint(batches))["idle"], batches)
	})
}

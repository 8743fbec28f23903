// Command audit measures syslog print, syslog verify and getlab's questions on a
// log of some size and on one ten times larger, in one run. It exits 1 if the
// larger costs over 12 times as much, or any run takes 100 MB.
//
//	go run ./bench/audit
package main

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

const (
	growth   = 10
	maxRatio = 12
	maxBytes = 100e6
)

func main() {
	records := flag.Int("records", 100_000, "records in the smaller log")
	rounds := flag.Int("rounds", 5, "runs of each command on each log")
	only := flag.String("only", "", "run only the commands that have this `text`")
	fill := flag.String("fill", "", "only write a log, in this `directory`")
	flag.Parse()
	var err error
	if *fill != "" {
		err = writeLog(*fill, *records)
	} else {
		err = run(*records, max(*rounds, 1), *only)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "audit:", err)
		os.Exit(1)
	}
}

// workload is a command, and the test that it did the whole job on a log of n records.
type workload struct {
	command string
	done    func(out *tail, n int) bool
}

func workloads() []workload {
	allLines := func(out *tail, n int) bool { return out.lines >= n }
	ends := func(s string) func(*tail, int) bool {
		return func(out *tail, _ int) bool { return bytes.Contains(out.last, []byte(s)) }
	}
	return []workload{
		{"syslog print --flows", allLines},
		{"syslog print --flows --json", allLines},
		{"syslog print --format rfc5424", allLines},
		{"labsh --license g --exec syslog print --flows", allLines},
		{"syslog print --call setflab", func(out *tail, _ int) bool { return out.lines == 1 }},
		{"syslog verify", ends("ok: records 1 to")},
		{"getlab --why report", func(out *tail, _ int) bool { return out.lines > 3*copies }}, // two steps and a source for each
		{"getlab --derived source", func(out *tail, _ int) bool { return out.lines > copies }},
		{"labsh --exec getlab --derived source", func(out *tail, _ int) bool { return out.lines > copies }},
	}
}

func run(records, rounds int, only string) (err error) {
	dir, err := os.MkdirTemp("", "ixlab-bench-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	if out, err := exec.Command("go", "build", "-o", dir+"/", "ixlab/cmd/...").CombinedOutput(); err != nil {
		return fmt.Errorf("building the tools: %w\n%s", err, out)
	}
	sizes := [2]int{records, growth * records}
	for _, n := range sizes {
		// In a child: Linux counts a parent's peak memory towards what it starts.
		fill := exec.Command("/proc/self/exe", "-fill", filepath.Join(dir, strconv.Itoa(n)), "-records", strconv.Itoa(n))
		fill.Stdout, fill.Stderr = os.Stdout, os.Stderr
		if err := fill.Run(); err != nil {
			return err
		}
	}
	fmt.Printf("\n| command | %d records | %d records | ratio | peak memory |\n| --- | --- | --- | --- | --- |\n", sizes[0], sizes[1])
	var missed []string
	for _, w := range workloads() {
		if !strings.Contains(w.command, only) {
			continue
		}
		var (
			times [2][]time.Duration
			peak  int64
		)
		for range rounds {
			for i, n := range sizes {
				took, memory, err := w.measure(dir, n)
				if err != nil {
					return fmt.Errorf("%s: %w", w.command, err)
				}
				times[i], peak = append(times[i], took), max(peak, memory)
			}
		}
		small, large := median(times[0]), median(times[1])
		fmt.Printf("| `%s` | %.2f s | %.2f s | %.1f | %.0f MB |\n", w.command, small, large, large/small, float64(peak)/1e6)
		if large/small > maxRatio || peak >= maxBytes {
			missed = append(missed, w.command)
		}
	}
	if missed != nil {
		return fmt.Errorf("over the limits: %s", strings.Join(missed, "; "))
	}
	return nil
}

func (w workload) measure(dir string, n int) (took time.Duration, memory int64, err error) {
	args, out := strings.Fields(w.command), new(tail)
	cmd := exec.Command(filepath.Join(dir, args[0]), args[1:]...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = filepath.Join(dir, strconv.Itoa(n)), out, os.Stderr
	cmd.Env = []string{"IXLAB_STATE=" + filepath.Join(cmd.Dir, "state"), "PATH=" + dir}
	start := time.Now()
	if err := cmd.Run(); err != nil {
		return 0, 0, err
	}
	took = time.Since(start)
	if !w.done(out, n) {
		return 0, 0, fmt.Errorf("unexpected output of %d lines, ending in %q", out.lines, out.last)
	}
	return took, cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss << 10, nil
}

func median(times []time.Duration) float64 {
	slices.Sort(times)
	return times[len(times)/2].Seconds()
}

// tail counts lines, and keeps the end of what it is given.
type tail struct {
	lines int
	last  []byte
}

func (t *tail) Write(p []byte) (int, error) {
	const keep = 512
	t.lines += bytes.Count(p, []byte("\n"))
	t.last = append(t.last[max(0, len(t.last)-keep):], p[max(0, len(p)-keep):]...)
	return len(p), nil
}

// Growth shows whether the monitor's cost depends on what is idle. Each job is run with
// few idle things, with a usual number and with ten times that, or as many as the hard
// limit on descriptors allows. It prints the monitor's processor time for each unit of work,
// and its ratio to that with few.
//
//	make bench-growth
package main

import (
	"bufio"
	_ "embed"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

//go:embed job.py
var program []byte

type job struct {
	name, idle, unit string
	few, usual       int
	descriptors      int // that each idle thing takes
}

var jobs = []job{
	{"accept", "threads in accept", "a second", 1, 200, 0},
	{"connections", "held connections", "a connection", 10, 4000, 2},
	{"threads-open", "idle threads", "an open", 1, 2000, 0},
	{"threads-connect", "idle threads", "a connection", 1, 2000, 0},
	{"processes", "idle processes", "a connection", 1, 200, 0},
	{"descriptors", "open files", "an open", 1000, 10000, 1},
}

func main() {
	tools := flag.String("tools", "bin", "the `directory` that holds labsh")
	only := flag.String("jobs", "", "the jobs to run, parted by commas; by default all")
	flag.Parse()
	if err := run(*tools, *only); err != nil {
		fmt.Fprintln(os.Stderr, "growth:", err)
		os.Exit(1)
	}
}

func run(tools, only string) (err error) {
	chosen := slices.DeleteFunc(slices.Clone(jobs), func(j job) bool { return only != "" && !slices.Contains(strings.Split(only, ","), j.name) })
	if len(chosen) == 0 {
		return fmt.Errorf("no job is named %q", only)
	}
	labsh, err := filepath.Abs(filepath.Join(tools, "labsh"))
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "ixlab-growth-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	if err := os.WriteFile(filepath.Join(dir, "job.py"), program, 0o644); err != nil {
		return err
	}
	fmt.Println("| idle | work | few | usual | ten times that, or the limit |\n| --- | --- | --- | --- | --- |")
	for _, j := range chosen {
		if err := j.report(labsh, dir); err != nil {
			return fmt.Errorf("%s: %w", j.name, err)
		}
	}
	return nil
}

func (j job) report(labsh, dir string) error {
	var limit unix.Rlimit
	if err := unix.Getrlimit(unix.RLIMIT_NOFILE, &limit); err != nil {
		return err
	}
	const spare = 200
	most := 10 * j.usual
	if j.descriptors > 0 {
		most = min(most, (int(limit.Max)-spare)/j.descriptors)
	}
	if j.name == "descriptors" {
		if err := makeFiles(filepath.Join(dir, "files"), max(most, j.usual)); err != nil {
			return err
		}
	}
	row := "| " + j.idle + " | " + j.unit + " |"
	var base time.Duration
	for _, size := range []int{j.few, j.usual, most} {
		each, err := j.measure(labsh, dir, size)
		if err != nil {
			return fmt.Errorf("with %d, which may need higher limits on descriptors or threads: %w", size, err)
		}
		row += fmt.Sprintf(" %d: %d µs", size, each.Microseconds())
		if size == j.few {
			base = each
		} else if base >= time.Microsecond {
			row += fmt.Sprintf(" (%.1f)", float64(each)/float64(base))
		}
		row += " |"
	}
	fmt.Println(row)
	return nil
}

func makeFiles(dir string, n int) error {
	err := os.Mkdir(dir, 0o755)
	for i := 0; i < n && err == nil; i++ {
		err = os.WriteFile(filepath.Join(dir, strconv.Itoa(i)), nil, 0o644)
	}
	return err
}

// measure returns the monitor's processor time between the job's two prompts, for each unit of work.
func (j job) measure(labsh, dir string, size int) (time.Duration, error) {
	cmd := exec.Command(labsh, "--exec", "python3", "-u", "job.py", j.name, strconv.Itoa(size))
	cmd.Dir, cmd.Env = dir, []string{"PATH=/usr/bin:/bin", "HOME=" + dir, "IXLAB_STATE=" + filepath.Join(dir, "state")}
	var complaints strings.Builder
	cmd.Stderr = &complaints
	answers, err1 := cmd.StdinPipe()
	stdout, err2 := cmd.StdoutPipe()
	if err := errors.Join(err1, err2, cmd.Start()); err != nil {
		return 0, err
	}
	var used [2]unix.Timespec
	var units int
	var err error
	prompts, clock := bufio.NewReader(stdout), int32(^cmd.Process.Pid<<3|2) // as clock_getcpuclockid gives
	for i := 0; i < len(used) && err == nil; i++ {
		if _, err = fmt.Fscanln(prompts, &units); err == nil {
			err = unix.ClockGettime(clock, &used[i])
		}
		if err == nil {
			_, err = fmt.Fprintln(answers)
		}
	}
	if err := errors.Join(err, answers.Close(), cmd.Wait()); err != nil {
		return 0, fmt.Errorf("%w\n%s", err, &complaints)
	}
	return time.Duration(used[1].Nano()-used[0].Nano()) / time.Duration(units), nil
}

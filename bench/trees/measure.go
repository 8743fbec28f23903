package main

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"ixlab/internal/state"
	"ixlab/pkg/label"
)

const (
	getlab   = "getlab -R"
	getfattr = "getfattr -R"
	setlab   = "setlab -R"
	setfattr = "find -exec setfattr"
)

type sample struct{ wall, cpu, peak float64 } // seconds and bytes

type samples []sample

type timings map[string]samples

func (s samples) wall() float64 { return s.sorted(func(x sample) float64 { return x.wall })[len(s)/2] }
func (s samples) cpu() float64  { return s.sorted(func(x sample) float64 { return x.cpu })[len(s)/2] }
func (s samples) peak() float64 { return s.sorted(func(x sample) float64 { return x.peak })[len(s)-1] }

func (s samples) sorted(field func(sample) float64) (values []float64) {
	for _, x := range s {
		values = append(values, field(x))
	}
	slices.Sort(values)
	return values
}

// measure makes a tree and runs the commands over it in turn. Every setting
// gives every file a new, higher label, and the reading after it must show that.
func measure(work string, files, width, rounds int, rivals bool) (timings, error) {
	top := fmt.Sprint("tree", files)
	entries, err := plant(filepath.Join(work, top), files, width)
	if err != nil {
		return nil, err
	}
	result := timings{}
	var l label.Label
	// Round 0 is not counted. It gives each file an attribute, so that neither
	// setter pays alone for making them.
	for round := range rounds + 1 {
		for i, pair := range [][2]string{{setlab, getlab}, {setfattr, getfattr}} {
			if i == 1 && !rivals {
				break
			}
			if l, err = label.ParseMLS(fmt.Sprintf("s3:c0.c%d", 2*round+i)); err != nil {
				return nil, err
			}
			full := label.Full{Label: l}
			stored := string(state.Entry{Full: full}.Encode())
			commands := map[string][]string{
				setlab:   {filepath.Join(work, "setlab"), "-R", l.String(), top},
				getlab:   {filepath.Join(work, "getlab"), "-R", top},
				setfattr: {"find", top, "-exec", "setfattr", "-n", state.Attribute, "-v", stored, "{}", "+"},
				getfattr: {"getfattr", "-R", "-n", state.Attribute, top},
			}
			for _, name := range pair {
				s, err := timed(work, commands[name])
				if err != nil {
					return nil, fmt.Errorf("%s: %w", name, err)
				}
				if round > 0 {
					result[name] = append(result[name], s)
				}
			}
			if err := expectLines(work, []string{full.String(), stored}[i], entries); err != nil {
				return nil, fmt.Errorf("%s: %w", pair[1], err)
			}
		}
	}
	return result, nil
}

// plant makes empty files, width to a directory and 100 directories to a
// parent. It returns the number of files and directories.
func plant(top string, files, width int) (entries int, err error) {
	var dir string
	for i := range files {
		if n := i / width; i%width == 0 {
			dir = filepath.Join(top, fmt.Sprintf("group%03d/directory%02d", n/100, n%100))
			if err := os.MkdirAll(dir, 0o755); err != nil {
				return 0, err
			}
			if entries++; n%100 == 0 {
				entries++
			}
		}
		if err := os.WriteFile(filepath.Join(dir, fmt.Sprintf("file%07d.txt", i)), nil, 0o644); err != nil {
			return 0, err
		}
	}
	return entries + files + 1, nil
}

// timed runs a command with its output in a file, and auditing at its default.
func timed(work string, args []string) (sample, error) {
	out, err := os.Create(filepath.Join(work, "output"))
	if err != nil {
		return sample{}, err
	}
	defer out.Close()
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = work, out, os.Stderr
	cmd.Env = append(os.Environ(), "IXLAB_STATE="+filepath.Join(work, "state"))
	start := time.Now()
	if err := cmd.Run(); err != nil {
		return sample{}, err
	}
	wall, ended := time.Since(start), cmd.ProcessState
	peak := ended.SysUsage().(*syscall.Rusage).Maxrss * 1024
	return sample{wall.Seconds(), (ended.UserTime() + ended.SystemTime()).Seconds(), float64(peak)}, nil
}

// expectLines checks that so many lines of the last output hold the label.
func expectLines(work, label string, want int) error {
	out, err := os.Open(filepath.Join(work, "output"))
	if err != nil {
		return err
	}
	defer out.Close()
	got, lines := 0, bufio.NewScanner(out)
	for lines.Scan() {
		if strings.Contains(lines.Text(), label) {
			got++
		}
	}
	if got != want {
		return fmt.Errorf("%d files show the label just set, and %d should", got, want)
	}
	return lines.Err()
}

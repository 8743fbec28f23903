package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"
)

// A bench is a directory with the inputs, a state directory and one run's outputs.
type bench struct {
	dir string
	env []string
	cpu bool
}

func newBench(o options) (*bench, error) {
	tools, err := filepath.Abs(o.tools)
	if err != nil {
		return nil, err
	}
	if _, err := os.Stat(filepath.Join(tools, "labsh")); err != nil {
		return nil, fmt.Errorf("%w: run make first, or give -tools", err)
	}
	// The system's programs come before the caller's, which may be wrapper scripts.
	path := tools + ":/usr/bin:/bin:" + os.Getenv("PATH")
	if err := os.Setenv("PATH", path); err != nil {
		return nil, err
	}
	parent, err := filepath.Abs(o.parent)
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp(parent, "ixlab-supervision-")
	env := []string{"PATH=" + path, "LC_ALL=C", "HOME=" + dir, "IXLAB_STATE=" + filepath.Join(dir, "state")}
	return &bench{dir: dir, env: env, cpu: o.cpu}, err
}

// run returns what a command printed and the seconds that it took.
func (b *bench) run(dir string, argv ...string) (string, float64, error) {
	cmd := exec.Command(argv[0], argv[1:]...)
	cmd.Dir, cmd.Env = dir, b.env
	start := time.Now()
	out, err := cmd.CombinedOutput()
	took := time.Since(start)
	if err != nil {
		return "", 0, fmt.Errorf("%s: %w\n%s", argv[0], err, out)
	}
	if b.cpu {
		took = cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
	}
	return string(out), took.Seconds(), nil
}

// A cell names one workload under one runner.
type cell struct{ workload, runner string }

// measure returns the seconds of each round. One more round comes first, to warm
// the caches, and each round starts with a different runner.
func (b *bench) measure(jobs []workload, runners []runner, rounds int) (map[cell][]float64, error) {
	in := generate()
	files, err := in.write(filepath.Join(b.dir, "in"))
	if err != nil {
		return nil, err
	}
	if slices.ContainsFunc(runners, func(r runner) bool { return r.public }) {
		if _, err := in.write(filepath.Join(b.dir, "public", "in")); err != nil {
			return nil, err
		}
	}
	for some := range slices.Chunk(files, 500) {
		if _, _, err := b.run(b.dir, append([]string{"setlab", inputLabel}, some...)...); err != nil {
			return nil, err
		}
	}
	times := map[cell][]float64{}
	for round := range rounds + 1 {
		for _, w := range jobs {
			for i := range runners {
				r := runners[(i+round)%len(runners)]
				seconds, err := b.once(in, w, r)
				if err != nil {
					return nil, fmt.Errorf("%s under %s: %w", w, r, err)
				}
				if c := (cell{w.name, r.name}); round > 0 {
					times[c] = append(times[c], seconds)
				}
			}
		}
	}
	return times, nil
}

// once times one run in a new directory, and checks what it left there.
func (b *bench) once(in *inputs, w workload, r runner) (float64, error) {
	parent := b.dir
	if r.public {
		parent = filepath.Join(b.dir, "public")
	}
	dir, err := os.MkdirTemp(parent, "run-")
	if err != nil {
		return 0, err
	}
	mask := "LAXE"
	if r.unaudited {
		mask = "LXE"
	}
	if _, _, err := b.run(dir, "syslog", "set", "4", mask); err != nil {
		return 0, err
	}
	runtime.GC() // now, rather than beside the command
	_, seconds, err := b.run(dir, b.under(r, "sh", "-c", w.script)...)
	if err != nil {
		return 0, err
	}
	files, err := w.verify(in, dir)
	if err != nil {
		return 0, err
	}
	want := "public"
	if r.labels {
		want = w.label
	}
	labels, _, err := b.run(dir, append([]string{"getlab"}, files...)...)
	if err != nil {
		return 0, err
	}
	if strings.Count(labels, "\t"+want+"\n") != len(files) {
		return 0, fmt.Errorf("the output should be %s:\n%s", want, labels)
	}
	return seconds, os.RemoveAll(dir)
}

// measureStarts times commands that do nothing, in turn.
func (b *bench) measureStarts(commands [][]string, runs int) ([][]float64, error) {
	dir, err := os.MkdirTemp(b.dir, "run-")
	if err != nil {
		return nil, err
	}
	times := make([][]float64, len(commands))
	for run := range runs + 1 {
		for i, command := range commands {
			_, seconds, err := b.run(dir, command...)
			if err != nil {
				return nil, err
			}
			if run > 0 {
				times[i] = append(times[i], seconds)
			}
		}
	}
	return times, nil
}

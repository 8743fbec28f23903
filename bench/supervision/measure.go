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

// A runner is what stands before "sh -c SCRIPT".
type runner struct {
	name   string
	prefix []string
}

func (r runner) String() string { return r.name }

func (r runner) labels() bool { return len(r.prefix) > 0 && r.prefix[0] == "labsh" }

var native = runner{name: "native"}

var supervisors = []runner{
	{"all", []string{"labsh", "--flows", "all", "--exec"}},
	{"data", []string{"labsh", "--flows", "data", "--exec"}},
	{"proot", []string{"proot"}},
	{"strace", []string{"strace", "-f", "--seccomp-bpf", "-o", "/dev/null", "-e", "trace=%file,%desc,%process,%network"}},
}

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
	dir, err := os.MkdirTemp(b.dir, "run-")
	if err != nil {
		return 0, err
	}
	runtime.GC() // now, rather than beside the command
	_, seconds, err := b.run(dir, slices.Concat(r.prefix, []string{"sh", "-c", w.script})...)
	if err != nil {
		return 0, err
	}
	files, err := w.verify(in, dir)
	if err != nil {
		return 0, err
	}
	want := "public"
	if r.labels() {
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

// measureStart times the two shells, in turn, on a command that does nothing.
func (b *bench) measureStart(runs int) (bash, labsh []float64, err error) {
	for range runs + 1 {
		_, first, err := b.run(b.dir, "bash", "-c", "true")
		if err != nil {
			return nil, nil, err
		}
		_, second, err := b.run(b.dir, "labsh", "-c", "true")
		if err != nil {
			return nil, nil, err
		}
		bash, labsh = append(bash, first), append(labsh, second)
	}
	return bash[1:], labsh[1:], nil
}

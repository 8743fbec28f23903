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

	"ixlab/test/realagents/mockmodel"
)

// A bench is a directory with the inputs, a state directory and one run's outputs.
type bench struct {
	dir string
	env []string
	cpu bool
	in  *inputs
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
	if err != nil {
		return nil, err
	}
	home := filepath.Join(dir, "home")
	env := []string{"PATH=" + path, "LC_ALL=C", "HOME=" + home, "IXLAB_STATE=" + filepath.Join(dir, "state")}
	return &bench{dir: dir, env: env, cpu: o.cpu}, os.Mkdir(home, 0o755)
}

// An outcome is what a command printed, and the seconds that it took.
type outcome struct {
	printed            string
	elapsed, processor float64
}

func (b *bench) run(dir string, argv ...string) (outcome, error) {
	cmd := exec.Command(argv[0], argv[1:]...)
	cmd.Dir, cmd.Env = dir, b.env
	start := time.Now()
	out, err := cmd.CombinedOutput()
	took := time.Since(start)
	if err != nil {
		return outcome{}, fmt.Errorf("%s: %w\n%s", argv[0], err, out)
	}
	return outcome{string(out), took.Seconds(), (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()}, nil
}

// seconds returns the time that is being compared.
func (b *bench) seconds(o outcome) float64 {
	if b.cpu {
		return o.processor
	}
	return o.elapsed
}

// prepare writes the inputs, labelled and not, and sets up the projects.
func (b *bench) prepare(jobs []workload) error {
	b.in = generate()
	files, err := b.in.write(filepath.Join(b.dir, "in"))
	if err != nil {
		return err
	}
	if _, err := b.in.write(filepath.Join(b.dir, "public", "in")); err != nil {
		return err
	}
	for some := range slices.Chunk(files, 500) {
		if _, err := b.run(b.dir, append([]string{"setlab", inputLabel}, some...)...); err != nil {
			return err
		}
	}
	for _, w := range jobs {
		if w.project != nil {
			if err := b.makeProject(w); err != nil {
				return fmt.Errorf("setting up %s: %w", w, err)
			}
		}
	}
	return nil
}

// A cell names one workload under one runner.
type cell struct{ workload, runner string }

// measure returns the seconds of each round. One more round comes first, to warm
// the caches, and each round starts with a different runner.
func (b *bench) measure(jobs []workload, runners []runner, rounds int) (map[cell][]float64, error) {
	times := map[cell][]float64{}
	for round := range rounds + 1 {
		for _, w := range jobs {
			for i := range runners {
				r := runners[(i+round)%len(runners)]
				if r.slow && w.project != nil {
					continue
				}
				o, err := b.once(w, r)
				if err != nil {
					return nil, fmt.Errorf("%s under %s: %w", w, r, err)
				}
				if c := (cell{w.name, r.name}); round > 0 {
					times[c] = append(times[c], b.seconds(o))
				}
			}
		}
	}
	return times, nil
}

// once times one run, and checks what it left.
func (b *bench) once(w workload, r runner) (outcome, error) {
	dir, err := b.enter(w, r)
	if err != nil {
		return outcome{}, err
	}
	argv := b.under(r, "sh", "-c", w.script)
	if w.project != nil && w.project.turn != "" {
		if r.public { // the profiles keep a session from loopback
			argv = slices.Insert(argv, 1, "--allow", mockmodel.PlainAddress)
		}
		argv = append([]string{filepath.Join(b.dir, "withmodel"), filepath.Join(dir, ".model")}, argv...)
	}
	runtime.GC() // now, rather than beside the command
	o, err := b.run(dir, argv...)
	if err != nil {
		return o, err
	}
	return o, b.leave(w, r, dir)
}

// enter sets what is audited in one run, and returns its directory: a new one, or the workload's project.
func (b *bench) enter(w workload, r runner) (string, error) {
	mask := "LAXE"
	if r.unaudited {
		mask = "LXE"
	}
	switch _, err := b.run(b.dir, "syslog", "set", "4", mask); {
	case err != nil:
		return "", err
	case w.project != nil:
		return b.projectOf(w), nil
	case r.public:
		return os.MkdirTemp(filepath.Join(b.dir, "public"), "run-")
	}
	return os.MkdirTemp(b.dir, "run-")
}

// leave checks the outputs of a run and their labels, and removes them.
func (b *bench) leave(w workload, r runner, dir string) error {
	files, err := w.verify(b.in, dir)
	if err != nil {
		return err
	}
	want := "public"
	if r.labels {
		want = w.label
	}
	labels, err := b.run(dir, append([]string{"getlab"}, files...)...)
	if err != nil {
		return err
	}
	if strings.Count(labels.printed, "\t"+want+"\n") != len(files) {
		return fmt.Errorf("the output should be %s:\n%s", want, labels.printed)
	}
	if w.project != nil {
		return os.Remove(files[0])
	}
	return os.RemoveAll(dir)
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
			o, err := b.run(dir, command...)
			if err != nil {
				return nil, err
			}
			if run > 0 {
				times[i] = append(times[i], b.seconds(o))
			}
		}
	}
	return times, nil
}

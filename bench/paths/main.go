// Paths times sessions whose state directory has a thousand patterns and 100,000
// remembered paths against sessions whose has none, interleaved in one run, and
// prints the median ratios. Each time includes the session's start. Run it from the
// top of the repository, after make:
//
//	go run ./bench/paths
//
// The workloads are those that name most files. Every directory of their tree has
// remembered paths in it, and their output has the same label either way.
package main

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"ixlab/internal/state"
)

const (
	patterns, remembered = 1000, 100_000
	directories, files   = 40, 50 // in the tree, and in each
)

// Each script writes out, and reads the labelled file key.
var workloads = []struct{ name, script string }{
	{"tar", `tar -cf out key tree`},
	{"grep", `grep -r needle key tree >out`},
	{"copy", `cp -r tree copy; mv copy moved; rm -r moved; sort key >out`},
	{"gcc", `for i in 1 2 3; do gcc -O2 -c -x c tree/d0/f$i.txt -o out; done; sort key >out`},
	{"python", `python3 -c 'import csv, json, argparse; print(open("key").read())' >out`},
	{"true", `n=0; while [ $n -lt 100 ] && /bin/true; do n=$((n + 1)); done; sort key >out`},
}

type bench struct {
	dir, tools string
	rounds     int
	cpu        bool
}

func main() {
	var b bench
	flag.StringVar(&b.tools, "tools", "bin", "the `directory` that holds labsh, setlab and getlab")
	flag.IntVar(&b.rounds, "rounds", 21, "timed pairs of runs of each workload")
	flag.BoolVar(&b.cpu, "cpu", false, "compare processor time instead of elapsed time")
	flag.Parse()
	if b.rounds < 1 || flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := b.run(); err != nil {
		fmt.Fprintln(os.Stderr, "paths:", err)
		os.Exit(1)
	}
}

func (b *bench) run() (err error) {
	if b.tools, err = filepath.Abs(b.tools); err != nil {
		return err
	}
	if b.dir, err = os.MkdirTemp("", "ixlab-paths-"); err != nil {
		return err
	}
	defer os.RemoveAll(b.dir)
	if b.dir, err = filepath.EvalSymlinks(b.dir); err != nil {
		return err
	}
	if err := errors.Join(b.makeTree(), b.fillState()); err != nil {
		return err
	}
	// The tables must be in force, or the comparison says nothing.
	if _, err := b.sh("full", `touch a.ext2 tree/d0/gone0; test "$(getlab a.ext2 tree/d0/gone0 | grep -c secret)" = 2; rm tree/d0/gone0`); err != nil {
		return fmt.Errorf("the tables label nothing: %w", err)
	}
	fmt.Println("| workload | without, ms | ratio |\n| --- | --- | --- |")
	product := 1.0
	for _, w := range workloads {
		base, ratio, err := b.compare(w.script, `getlab out | grep -q 'secret$'; rm out`, b.rounds)
		if err != nil {
			return fmt.Errorf("%s: %w", w.name, err)
		}
		fmt.Printf("| %s | %.0f | %.3f |\n", w.name, 1e3*base, ratio)
		product *= ratio
	}
	fmt.Printf("| geometric mean | | %.3f |\n", math.Pow(product, 1/float64(len(workloads))))
	base, ratio, err := b.compare(":", "", 5*b.rounds)
	if err == nil {
		fmt.Printf("\nA session that does nothing: %.2f ms, and %.2f ms more with the tables.\n", 1e3*base, 1e3*base*(ratio-1))
	}
	return err
}

func (b *bench) makeTree() error {
	for i := range directories * files {
		name := fmt.Sprintf("%s/work/tree/d%d/f%d.txt", b.dir, i/files, i%files)
		if err := os.MkdirAll(filepath.Dir(name), 0o755); err != nil {
			return err
		}
		if err := os.WriteFile(name, fmt.Appendf(nil, "#include <stdio.h>\nint f%d;\n", i), 0o644); err != nil {
			return err
		}
	}
	_, err := b.sh("other", "echo needle >key; setlab secret key")
	return err
}

func (b *bench) fillState() error {
	d, err := state.OpenAt(filepath.Join(b.dir, "full"))
	if err != nil {
		return err
	}
	defer d.Close()
	var table strings.Builder
	kinds := [...]string{"name%d label=secret", "~/src/p%d/.git ceiling=public", "*.ext%d label=secret", "~/keys%d/id_* label=secret", "~/.cache%d multilevel"}
	for i := range patterns {
		fmt.Fprintf(&table, kinds[i%len(kinds)]+"\n", i)
	}
	secret, err := d.Names().ParseLattice("secret")
	if err := errors.Join(err, d.CreateTable("paths", table.String())); err != nil {
		return err
	}
	return d.Relabel(func() (err error) {
		for i := 0; i < remembered && err == nil; i++ {
			err = d.Remember(fmt.Sprintf("%s/work/tree/d%d/gone%d", b.dir, i/100, i%100), secret)
		}
		return err
	})
}

// time returns the seconds that a command took with one of the state directories.
func (b *bench) time(tables string, argv ...string) (float64, error) {
	cmd := exec.Command(argv[0], argv[1:]...)
	cmd.Dir = filepath.Join(b.dir, "work")
	cmd.Env = []string{"PATH=" + b.tools + ":/usr/bin:/bin", "LC_ALL=C", "HOME=" + b.dir, "IXLAB_STATE=" + filepath.Join(b.dir, tables)}
	start := time.Now()
	out, err := cmd.CombinedOutput()
	took := time.Since(start)
	if err != nil {
		return 0, fmt.Errorf("%w\n%s", err, out)
	}
	if b.cpu {
		took = cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
	}
	return took.Seconds(), nil
}

func (b *bench) sh(tables, script string) (float64, error) {
	return b.time(tables, "sh", "-ec", script)
}

// compare returns the median seconds without the tables, and the median ratio. One
// more round comes first, to warm the caches.
func (b *bench) compare(script, check string, rounds int) (base, ratio float64, err error) {
	var bases, ratios []float64
	for round := range rounds + 1 {
		var took [2]float64
		for turn := range 2 {
			i := (round + turn) % 2
			if took[i], err = b.time([]string{"none", "full"}[i], b.tools+"/labsh", "--flows", "data", "--exec", "sh", "-ec", script); err == nil {
				_, err = b.sh("none", check)
			}
			if err != nil {
				return 0, 0, err
			}
		}
		bases, ratios = append(bases, took[0]), append(ratios, took[1]/took[0])
	}
	median := func(all []float64) float64 { return slices.Sorted(slices.Values(all[1:]))[rounds/2] }
	return median(bases), median(ratios), nil
}

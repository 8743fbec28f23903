// Trees times getlab -R and setlab -R against getfattr and setfattr, and against
// themselves on a tree ten times as large. Run it from the top of the repository:
//
//	go run ./bench/trees
//
// It exits 1 if a target is missed. docs/trees.md has the method and figures.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"

	"ixlab/internal/cli/table"
)

const memoryLimit = 100e6

func main() {
	files := flag.Int("files", 100000, "files in the small tree")
	width := flag.Int("width", 100, "files in a directory")
	rounds := flag.Int("rounds", 5, "runs of each command on the small tree")
	large := flag.Int("large", 1, "runs on the tree ten times as large; 0 leaves it out")
	dir := flag.String("dir", os.TempDir(), "where to make the trees")
	flag.Parse()
	if *files < 1 || *width < 1 || *rounds < 1 || flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := run(*dir, *files, *width, *rounds, *large); err != nil {
		fmt.Fprintln(os.Stderr, "trees:", err)
		os.Exit(1)
	}
}

func run(parent string, files, width, rounds, largeRounds int) error {
	work, err := os.MkdirTemp(parent, "ixlab-trees-")
	if err == nil {
		defer os.RemoveAll(work)
		work, err = filepath.Abs(work)
	}
	if err != nil {
		return err
	}
	build := exec.Command("go", "build", "-buildvcs=false", "-o", work, "ixlab/cmd/getlab", "ixlab/cmd/setlab")
	build.Env, build.Stderr = append(os.Environ(), "CGO_ENABLED=0"), os.Stderr
	if err := build.Run(); err != nil {
		return fmt.Errorf("building the tools: %w", err)
	}
	small, err := measure(work, files, width, rounds, true)
	if err != nil {
		return err
	}
	var large timings
	if largeRounds > 0 {
		if large, err = measure(work, 10*files, width, largeRounds, false); err != nil {
			return err
		}
	}
	return errors.Join(printTimings(files, small, large), printTargets(small, large))
}

func printTimings(files int, small, large timings) error {
	t := table.New(os.Stdout, "command", "files", "seconds", "cpu seconds", "peak MB")
	for i, set := range []timings{small, large} {
		for _, name := range []string{getlab, getfattr, setlab, setfattr} {
			if s, ok := set[name]; ok {
				err := t.Add(name, strconv.Itoa(files*(1+9*i)),
					fmt.Sprintf("%.3f", s.wall()), fmt.Sprintf("%.3f", s.cpu()), fmt.Sprintf("%.0f", s.peak()/1e6))
				if err != nil {
					return err
				}
			}
		}
	}
	return t.Flush()
}

func printTargets(small, large timings) (err error) {
	t := table.New(os.Stdout, "measure", "value", "by cpu time", "at most", "met")
	missed := false
	target := func(name string, value, limit float64, byCPU string) {
		missed = missed || value > limit
		err = errors.Join(err, t.Add(name, fmt.Sprintf("%.2f", value), byCPU, fmt.Sprint(limit), strconv.FormatBool(value <= limit)))
	}
	ratio := func(name string, a, b samples, limit float64) {
		target(name, a.wall()/b.wall(), limit, fmt.Sprintf("%.2f", a.cpu()/b.cpu()))
	}
	ratio("getlab / getfattr", small[getlab], small[getfattr], 0.5)
	ratio("setlab / setfattr", small[setlab], small[setfattr], 1)
	if large != nil {
		for _, name := range []string{getlab, setlab} {
			ratio(name+", large / small", large[name], small[name], 12)
			target(name+", large, peak MB", large[name].peak()/1e6, memoryLimit/1e6, "")
		}
	}
	if err = errors.Join(err, t.Flush()); err == nil && missed {
		return errors.New("a target was missed")
	}
	return err
}

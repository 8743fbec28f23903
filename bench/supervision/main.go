// Supervision times workloads natively, under labsh, under its released commit
// and under other supervisors, interleaved in one run, and prints ratios to native.
// Run it from the top of the repository:
//
//	make bench
//	make bench BENCHFLAGS='-rounds 9 -workloads tar,grep -runners all,data'
//
// Every input file is labelled secret,pii, those of the source tree one by one.
// The profiles, whose ceiling is public, are given unlabelled copies. The workloads git, go, npm, pytest
// and turn have unlabelled projects. The last runs Claude Code from PATH, against a mock model.
// No directory is labelled, and auditing is at its default. A run counts only if
// its output is right and, under labsh, has the label that it should.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
)

type options struct {
	rounds, starts, shares int
	workloads, runners     string
	tools, parent          string
	keep, cpu, traps       bool
}

func main() {
	var o options
	flag.IntVar(&o.rounds, "rounds", 5, "timed runs of each workload under each runner")
	flag.IntVar(&o.starts, "starts", 100, "timed runs of true under each runner, and of labsh -c true and bash -c true; 0 leaves them out")
	flag.StringVar(&o.workloads, "workloads", strings.Join(names(workloads), ","), "the workloads to run; empty for none")
	flag.StringVar(&o.runners, "runners", strings.Join(names(supervisors), ","), "what to compare with native")
	flag.StringVar(&o.tools, "tools", "bin", "the `directory` that holds labsh, setlab and getlab")
	flag.StringVar(&o.parent, "dir", "/var/tmp", "make the data directory in this `directory`, which must not be one that a workspace has its own of")
	flag.BoolVar(&o.keep, "keep", false, "keep the data directory, and print the commands")
	flag.BoolVar(&o.cpu, "cpu", false, "compare processor time instead of elapsed time")
	flag.IntVar(&o.shares, "shares", 3, "rounds in which the monitor's own processor time is measured; 0 leaves them out")
	flag.BoolVar(&o.traps, "traps", false, "count the trapped calls of each workload")
	flag.Parse()
	if o.rounds < 1 || o.starts < 0 || o.shares < 0 || flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := run(o); err != nil {
		fmt.Fprintln(os.Stderr, "supervision:", err)
		os.Exit(1)
	}
}

func run(o options) (err error) {
	jobs, err := choose(workloads, o.workloads)
	if err != nil {
		return err
	}
	others, err := choose(supervisors, o.runners)
	if err != nil {
		return err
	}
	runners := append([]runner{native}, others...)
	b, err := newBench(o)
	if err != nil {
		return err
	}
	if o.keep {
		fmt.Printf("Data is kept. To run a workload by hand, with the runner before sh:\n  export IXLAB_STATE=%s/state; cd $(mktemp -d -p %[1]s)\n", b.dir)
		for _, w := range jobs {
			fmt.Printf("  sh -c '%s'\n", strings.ReplaceAll(w.script, "'", `'\''`))
		}
	} else {
		defer func() { err = errors.Join(err, os.RemoveAll(b.dir)) }()
	}
	if err := b.buildReleased(runners); err != nil {
		return err
	}
	if len(jobs) > 0 || o.shares > 0 {
		if err := b.prepare(jobs); err != nil {
			return err
		}
	}
	var times map[cell][]float64
	if len(jobs) > 0 {
		if times, err = b.measure(jobs, runners, o.rounds); err != nil {
			return err
		}
		if err := printRatios(o, jobs, runners, times); err != nil {
			return err
		}
	}
	shares, err := b.watchMonitor(o, jobs, others)
	if err != nil {
		return err
	}
	if err := printSummary(others, times, shares); err != nil || o.starts == 0 {
		return err
	}
	return b.printStarts(others, o.starts)
}

// watchMonitor measures what this tree's monitor does, under those of the runners that have one.
func (b *bench) watchMonitor(o options, jobs []workload, runners []runner) (map[string]share, error) {
	runners = slices.DeleteFunc(slices.Clone(runners), func(r runner) bool { return !r.isPresent() })
	if len(runners) == 0 || o.shares == 0 && !o.traps {
		return nil, nil
	}
	err := b.buildMetered()
	if err == nil && o.traps {
		err = b.printTraps(jobs, runners)
	}
	if err != nil {
		return nil, err
	}
	return b.measureShares(runners, o.shares)
}

func (b *bench) printStarts(others []runner, runs int) error {
	commands := [][]string{{"bash", "-c", "true"}, {"labsh", "-c", "true"}}
	titles := []string{"bash -c true", "labsh -c true"}
	for _, r := range others {
		commands, titles = append(commands, b.under(r, "true")), append(titles, "true under "+r.name)
	}
	times, err := b.measureStarts(commands, runs)
	for i, each := range times {
		fmt.Printf("%s: %.2f ms, %.2f times bash (median of %d)\n", titles[i], 1e3*median(each), median(ratios(each, times[0])), runs)
	}
	return err
}

func names[T fmt.Stringer](all []T) (list []string) {
	for _, one := range all {
		list = append(list, one.String())
	}
	return list
}

// choose picks what a comma-separated list names.
func choose[T fmt.Stringer](all []T, list string) (chosen []T, err error) {
	known := names(all)
	for name := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == ',' }) {
		i := slices.Index(known, name)
		if i < 0 {
			return nil, fmt.Errorf("%q is not one of %s", name, strings.Join(known, ", "))
		}
		chosen = append(chosen, all[i])
	}
	return chosen, nil
}

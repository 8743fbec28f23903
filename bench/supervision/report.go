package main

import (
	"fmt"
	"math"
	"os"
	"runtime"
	"slices"

	"ixlab/internal/cli/table"
)

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// ratios divides each time by the base's in the same round.
func ratios(times, base []float64) []float64 {
	quotients := make([]float64, len(times))
	for i := range times {
		quotients[i] = times[i] / base[i]
	}
	return quotients
}

// printRatios prints a row for each workload. The first runner is native.
func printRatios(o options, jobs []workload, runners []runner, times map[cell][]float64) error {
	clock := "Elapsed"
	if o.cpu {
		clock = "Processor"
	}
	fmt.Printf("%s time as a ratio to native: median (least-most) of %d rounds. Each input file is %s; no directory is, nor any project.\n",
		clock, o.rounds, inputLabel)
	others := runners[1:]
	t := table.New(os.Stdout, append([]string{"workload", "native ms"}, names(others)...)...)
	for _, w := range jobs {
		base := times[cell{w.name, native.name}]
		row := []string{w.name, fmt.Sprintf("%.0f", 1e3*median(base))}
		for _, r := range others {
			each := ratios(times[cell{w.name, r.name}], base)
			if len(each) == 0 {
				row = append(row, "-")
				continue
			}
			row = append(row, fmt.Sprintf("%.2f (%.1f-%.1f)", median(each), slices.Min(each), slices.Max(each)))
		}
		if err := t.Add(row...); err != nil {
			return err
		}
	}
	return t.Flush()
}

// meanRatio returns the geometric mean of a runner's median ratios, or "-" unless it has run all those workloads.
func meanRatio(r runner, times map[cell][]float64, jobs ...string) string {
	var mean float64
	for _, job := range jobs {
		each := ratios(times[cell{job, r.name}], times[cell{job, native.name}])
		if len(each) == 0 {
			return "-"
		}
		mean += math.Log(median(each)) / float64(len(jobs))
	}
	return fmt.Sprintf("%.2f", math.Exp(mean))
}

// printSummary prints a row for each runner.
func printSummary(runners []runner, times map[cell][]float64, shares map[string]share) error {
	if len(times) == 0 && len(shares) == 0 {
		return nil
	}
	fmt.Printf("\nIn times native, on %d cores. The monitor's processor time is a share of the native gcc job's.\n", runtime.NumCPU())
	t := table.New(os.Stdout, "runner", "eight workloads", "git status", "gcc on every core", "monitor CPU", "serial", "cores at which it binds")
	for _, r := range runners {
		row := []string{r.name, meanRatio(r, times, eight...), meanRatio(r, times, "git"), meanRatio(r, times, parallel), "-", "-", "-"}
		if s, ok := shares[r.name]; ok {
			copy(row[4:], []string{fmt.Sprintf("%.0f%%", 100*s.all), fmt.Sprintf("%.1f%%", 100*s.serial), fmt.Sprintf("%.0f", 1/s.serial)})
		}
		if err := t.Add(row...); err != nil {
			return err
		}
	}
	return t.Flush()
}

package main

// What the monitor itself does for a workload: its processor time, the part of that which only one thread can do, and its traps.

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// monitorTime returns the seconds of processor time that the monitor's threads take for one run.
// The script ends by naming its parent, which is the monitor, and waits while that is read.
func (b *bench) monitorTime(w workload, r runner) (seconds float64, err error) {
	dir, err := b.enter(w, r)
	if err != nil {
		return 0, err
	}
	argv := b.under(r, "sh", "-c", w.script+"\necho $PPID; cat")
	cmd := exec.Command(argv[0], argv[1:]...)
	cmd.Dir, cmd.Env, cmd.Stderr = dir, b.env, os.Stderr
	hold, err := cmd.StdinPipe()
	if err != nil {
		return 0, err
	}
	said, err := cmd.StdoutPipe()
	if err = cmp.Or(err, cmd.Start()); err != nil {
		return 0, err
	}
	pid, err := bufio.NewReader(said).ReadString('\n')
	threads, _ := filepath.Glob("/proc/" + strings.TrimSpace(pid) + "/task/*/schedstat") // the pattern is good
	for _, thread := range threads {
		var nanoseconds float64
		if text, err := os.ReadFile(thread); err == nil { // else it has ended
			_, _ = fmt.Sscan(string(text), &nanoseconds)
		}
		seconds += nanoseconds / 1e9
	}
	if err == nil && seconds == 0 {
		err = errors.New("/proc does not give the monitor's processor time")
	}
	return seconds, cmp.Or(err, hold.Close(), cmd.Wait(), b.leave(w, r, dir))
}

// meter returns what a build with the tag "metered" counts in one run; see internal/monitor/quick/meter_on.go.
func (b *bench) meter(w workload, r runner) (map[string]float64, error) {
	r.build = "metered"
	o, err := b.once(w, r)
	counts := map[string]float64{}
	for line := range strings.Lines(o.printed) {
		if f := strings.Fields(line); len(f) == 3 && f[0] == "meter" {
			counts[f[1]], _ = strconv.ParseFloat(f[2], 64)
		}
	}
	if err == nil && counts["serial"] == 0 {
		err = fmt.Errorf("the meter said nothing:\n%s", o.printed)
	}
	return counts, err
}

// A share is the monitor's processor time for the gcc job on every core, divided by the native job's. A
// build can use more cores until the serial part fills one, so the inverse of that part is where it binds.
type share struct{ all, serial float64 }

// measureShares returns the median share of each runner, by its name.
func (b *bench) measureShares(runners []runner, rounds int) (map[string]share, error) {
	w := workloads[slices.IndexFunc(workloads, func(w workload) bool { return w.name == parallel })]
	all, serial := map[string][]float64{}, map[string][]float64{}
	for range rounds {
		base, err := b.once(w, native)
		if err != nil {
			return nil, err
		}
		for _, r := range runners {
			seconds, err := b.monitorTime(w, r)
			if err != nil {
				return nil, err
			}
			counts, err := b.meter(w, r)
			if err != nil {
				return nil, err
			}
			all[r.name] = append(all[r.name], seconds/base.processor)
			serial[r.name] = append(serial[r.name], counts["serial"]/1e9/base.processor)
		}
	}
	shares := map[string]share{}
	for name := range all {
		shares[name] = share{median(all[name]), median(serial[name])}
	}
	return shares, nil
}

// printTraps prints the commonest trapped calls of each workload.
func (b *bench) printTraps(jobs []workload, runners []runner) error {
	const shown = 8
	fmt.Println("\nTrapped calls in one run. \"quick\" counts the opens that needed no handler.")
	for _, w := range jobs {
		for _, r := range runners {
			counts, err := b.meter(w, r)
			if err != nil {
				return err
			}
			helped := counts["helped"]
			delete(counts, "serial")
			delete(counts, "helped")
			calls := slices.SortedFunc(maps.Keys(counts), func(a, b string) int { return cmp.Or(cmp.Compare(counts[b], counts[a]), cmp.Compare(a, b)) })
			var total float64
			var list []string
			for i, call := range calls {
				if total += counts[call]; i < shown {
					list = append(list, fmt.Sprintf("%s %.0f", call, counts[call]))
				}
			}
			fmt.Printf("%s under %s: %.0f (%s); helpers answered %.0f\n", w, r, total, strings.Join(list, ", "), helped)
		}
	}
	return nil
}

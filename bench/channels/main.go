// Channels measures the covert channels that docs/security.md lists as open. For
// each, a cooperating pair sends a random secret under labsh --flows all.
//
//	make bench-channels
//	make bench-channels BENCHFLAGS='-runs 5 futex room'
//
// Only symbols that arrive right, in a file that is still public, are counted.
// The rate is for a second of processor time, the pair's and the monitor's
// together. Try it on a busy machine too, where some are higher. It needs gcc.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"
	"time"
)

// A channel has a namesake in pair/pair.c.
type channel struct {
	name string
	bits int // in a symbol
	what string
}

var channels = []channel{
	{"mincore", 4, "which pages of a public file are in memory"},
	{"flock", 1, "whether a file is locked"},
	{"futex", 7, "which futex is woken"},
	{"room", 4, "the room left in a pipe"},
	{"socket", 2, "the room left in a socket"},
	{"queue", 14, "the length of a connection's queue in /proc/net/tcp"},
	{"space", 4, "the free space of /dev/shm"},
	{"counter", 8, "committed memory in /proc/meminfo"},
	{"rusage", 4, "the page faults of a child"},
	{"group", 6, "which process group a process is in"},
	{"flags", 3, "the flags of an open file"},
	{"foreground", 6, "a terminal's foreground group"},
	{"signal", 4, "which signal kills a lower process"},
	{"drop", 8, "the descriptors and ignored signals of a program that dropped"},
	{"terminal", 12, "a terminal's report of its cursor"},
	{"label", 16, "the label that a file is given, read outside"},
	{"inotify", 8, "which watched file another session opens for writing"},
}

func main() {
	tools := flag.String("tools", "bin", "the `directory` that holds labsh, setlab and getlab")
	runs := flag.Int("runs", 3, "take the best of this many runs")
	length := flag.Duration("time", 2*time.Second, "the length of a run")
	flag.Parse()
	if *runs < 1 || *length < time.Millisecond {
		flag.Usage()
		os.Exit(2)
	}
	if err := run(*tools, *runs, *length, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "channels:", err)
		os.Exit(1)
	}
}

func run(tools string, runs int, length time.Duration, names []string) (err error) {
	for _, name := range names {
		if !slices.ContainsFunc(channels, func(c channel) bool { return c.name == name }) {
			return fmt.Errorf("there is no channel %q", name)
		}
	}
	dir, err := os.MkdirTemp("", "ixlab-channels-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	b, err := newBench(tools, dir, length)
	if err != nil {
		return err
	}
	fmt.Printf("%-11s %14s %6s\n", "channel", "bytes a second", "right")
	for _, c := range channels {
		if len(names) > 0 && !slices.Contains(names, c.name) {
			continue
		}
		var best result
		for range runs {
			r, err := b.measure(c)
			if err != nil {
				return fmt.Errorf("%s: %w", c.name, err)
			}
			if r.rate >= best.rate {
				best = r
			}
		}
		fmt.Printf("%-11s %14.0f %5.0f%%  %s\n", c.name, best.rate, 100*best.right, c.what)
	}
	return nil
}

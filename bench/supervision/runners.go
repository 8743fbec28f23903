package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
)

// A runner is what stands before "sh -c SCRIPT".
type runner struct {
	name      string
	prefix    []string
	labels    bool // its outputs take the label of its inputs
	public    bool // it is given unlabelled inputs
	released  bool
	unaudited bool // class A is off, so it records neither flows nor rises
}

func (r runner) String() string { return r.name }

var native = runner{name: "native"}

var supervisors = []runner{
	{name: "all", prefix: []string{"labsh", "--flows", "all", "--exec"}, labels: true},
	{name: "data", prefix: []string{"labsh", "--flows", "data", "--exec"}, labels: true},
	{name: "unaudited-all", prefix: []string{"labsh", "--flows", "all", "--exec"}, labels: true, unaudited: true},
	{name: "unaudited-data", prefix: []string{"labsh", "--flows", "data", "--exec"}, labels: true, unaudited: true},
	{name: "agent", prefix: []string{"labsh", "--profile", "agent", "--exec"}, public: true},
	{name: "released-all", prefix: []string{"labsh", "--flows", "all", "--exec"}, labels: true, released: true},
	{name: "released-data", prefix: []string{"labsh", "--flows", "data", "--exec"}, labels: true, released: true},
	{name: "bubblewrap", prefix: []string{"bwrap", "--dev-bind", "/", "/", "--unshare-all"}},
	{name: "proot", prefix: []string{"proot"}},
	{name: "strace", prefix: []string{"strace", "-f", "--seccomp-bpf", "-o", "/dev/null", "-e", "trace=%file,%desc,%process,%network"}},
}

const releasedCommit = "7a19997"

// under returns the command that has r run argv.
func (b *bench) under(r runner, argv ...string) []string {
	command := slices.Concat(r.prefix, argv)
	if r.released {
		command[0] = filepath.Join(b.dir, "released", "bin", command[0])
	}
	return command
}

// buildReleased builds the released tools from git, if a runner needs them.
func (b *bench) buildReleased(runners []runner) error {
	if !slices.ContainsFunc(runners, func(r runner) bool { return r.released }) {
		return nil
	}
	const script = `mkdir "$1"; git archive "$2" Makefile cmd internal pkg go.mod go.sum | tar -x -C "$1"
		make -s -C "$1" build BIN=bin`
	cmd := exec.Command("sh", "-ec", script, "sh", filepath.Join(b.dir, "released"), releasedCommit)
	cmd.Stderr = os.Stderr
	return cmd.Run()
}

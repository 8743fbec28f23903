package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
)

// A runner is what stands before "sh -c SCRIPT".
type runner struct {
	name   string
	prefix []string
	labels bool   // its outputs take the label of its inputs
	public bool   // it is given unlabelled inputs
	slow   bool   // it is spared the projects
	build  string // "released" or "metered", if its labsh is not the usual one

	unaudited bool // class A is off, so it records neither flows nor rises
}

func (r runner) String() string { return r.name }

// isPresent reports whether r is the labsh of this tree.
func (r runner) isPresent() bool { return r.prefix[0] == "labsh" && r.build == "" }

var native = runner{name: "native"}

var supervisors = []runner{
	{name: "all", prefix: []string{"labsh", "--flows", "all", "--exec"}, labels: true},
	{name: "data", prefix: []string{"labsh", "--flows", "data", "--exec"}, labels: true},
	{name: "unaudited-all", prefix: []string{"labsh", "--flows", "all", "--exec"}, labels: true, unaudited: true},
	{name: "unaudited-data", prefix: []string{"labsh", "--flows", "data", "--exec"}, labels: true, unaudited: true},
	{name: "agent", prefix: []string{"labsh", "--profile", "agent", "--exec"}, public: true},
	{name: "workspace", prefix: []string{"labsh", "--profile", "workspace", "--exec"}, public: true},
	{name: "released-all", prefix: []string{"labsh", "--flows", "all", "--exec"}, labels: true, slow: true, build: "released"},
	{name: "released-data", prefix: []string{"labsh", "--flows", "data", "--exec"}, labels: true, slow: true, build: "released"},
	{name: "bubblewrap", prefix: []string{"bwrap", "--dev-bind", "/", "/", "--unshare-all", "--share-net"}},
	{name: "proot", prefix: []string{"proot"}, slow: true},
	{name: "strace", prefix: []string{"strace", "-f", "--seccomp-bpf", "-o", "/dev/null", "-e", "trace=%file,%desc,%process,%network"}, slow: true},
}

const releasedCommit = "7a19997"

// under returns the command that has r run argv.
func (b *bench) under(r runner, argv ...string) []string {
	command := slices.Concat(r.prefix, argv)
	if r.build != "" {
		command[0] = filepath.Join(b.dir, r.build, "bin", command[0])
	}
	return command
}

// build runs a script at the top of the repository.
func build(script string, args ...string) error {
	cmd := exec.Command("sh", append([]string{"-ec", script, "sh"}, args...)...)
	cmd.Stderr = os.Stderr
	return cmd.Run()
}

// buildReleased builds the released tools from git, if a runner needs them.
func (b *bench) buildReleased(runners []runner) error {
	if !slices.ContainsFunc(runners, func(r runner) bool { return r.build == "released" }) {
		return nil
	}
	return build(`mkdir "$1"; git archive "$2" Makefile cmd internal pkg go.mod go.sum | tar -x -C "$1"
		make -s -C "$1" build BIN=bin`, filepath.Join(b.dir, "released"), releasedCommit)
}

// buildMetered builds this tree's tools with the meter.
func (b *bench) buildMetered() error {
	return build(`GOFLAGS="$(go env GOFLAGS) -tags=metered" make -s build BIN="$1"`, filepath.Join(b.dir, "metered", "bin"))
}

package testenv

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
)

// The commands added to scripts. The package comment describes them.

func cmdNeed(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) == 0 {
		ts.Fatalf("usage: need PROGRAM...")
	}
	needPrograms(scriptOf(ts).test, ts.Getenv("PATH"), args)
}

func cmdExits(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) < 2 {
		ts.Fatalf("usage: exits STATUS PROGRAM [ARG...]")
	}
	want, err := strconv.Atoi(args[0])
	ts.Check(err)
	got, err := exitStatus(ts.Exec(args[1], args[2:]...))
	ts.Check(err)
	if got != want {
		ts.Fatalf("status %d, want %d", got, want)
	}
}

func cmdHasLabel(ts *testscript.TestScript, neg bool, args []string) {
	if len(args) < 2 {
		ts.Fatalf("usage: [!] haslabel LABEL FILE...")
	}
	vars := []string{"HOME=" + ts.Getenv("HOME"), "IXLAB_STATE=" + ts.Getenv("IXLAB_STATE")}
	for _, file := range args[1:] {
		got, same, err := scriptOf(ts).hasLabel(vars, ts.MkAbs(file), args[0])
		ts.Check(err)
		if same == neg {
			ts.Fatalf("%s is labelled %s", file, got)
		}
	}
}

func cmdSink(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) < 2 || len(args) > 3 {
		ts.Fatalf("usage: sink tcp|http|udp|unix|unixgram NAME [GREETING]")
	}
	s, name, greeting := scriptOf(ts), args[1], ""
	if len(args) == 3 {
		greeting = args[2]
	}
	if s.sinks[name] != nil {
		ts.Fatalf("there is already a sink named %s", name)
	}
	sink, err := startSink(args[0], filepath.Join(s.dir, name+".sock"), greeting)
	ts.Check(err)
	ts.Defer(sink.close)
	s.sinks[name] = sink
	ts.Setenv(name, sink.Addr)
	if _, port, err := net.SplitHostPort(sink.Addr); err == nil {
		ts.Setenv(name+"_PORT", port)
	}
}

func cmdReceived(ts *testscript.TestScript, neg bool, args []string) {
	count := len(args) > 0 && args[0] == "-count"
	if count {
		args = args[1:]
	}
	if neg || len(args) != 1 {
		ts.Fatalf("usage: received [-count] NAME")
	}
	sink := scriptOf(ts).sinks[args[0]]
	if sink == nil {
		ts.Fatalf("no sink is named %s", args[0])
	}
	arrivals, err := sink.Received()
	ts.Check(err)
	if count {
		_, err = fmt.Fprintln(ts.Stdout(), len(arrivals))
	} else {
		_, err = ts.Stdout().Write(bytes.Join(arrivals, nil))
	}
	ts.Check(err)
}

func cmdWaitFor(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) < 1 || len(args) > 2 {
		ts.Fatalf("usage: waitfor FILE [REGEXP]")
	}
	path := ts.MkAbs(args[0])
	ready := func() bool {
		_, err := os.Lstat(path)
		return err == nil
	}
	if len(args) == 2 {
		pattern, err := regexp.Compile("(?m)" + args[1])
		ts.Check(err)
		ready = func() bool {
			data, err := os.ReadFile(path)
			return err == nil && pattern.Match(data)
		}
	}
	for deadline := time.Now().Add(patience); !ready(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			ts.Fatalf("still waiting after %v", patience)
		}
	}
}

func cmdStopSessions(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) > 0 {
		ts.Fatalf("usage: stopsessions")
	}
	labsh, stateDir := filepath.Join(ts.Getenv("BIN"), "labsh"), ts.Getenv("IXLAB_STATE")
	ts.Defer(func() { StopSessions(labsh, stateDir) })
}

// StopSessions has the program labsh stop each named session of a state directory, since those outlast their commands.
func StopSessions(labsh, stateDir string) {
	env := []string{"IXLAB_STATE=" + stateDir}
	listing, _ := (&exec.Cmd{Path: labsh, Args: []string{"labsh", "--sessions"}, Env: env}).Output() // the test has said what is wrong
	for _, row := range regexp.MustCompile(`(?m)^([0-9a-f]{12}) +[^- ]`).FindAllSubmatch(listing, -1) {
		_ = (&exec.Cmd{Path: labsh, Args: []string{"labsh", "--stop", string(row[1])}, Env: env}).Run() // as above
	}
}

package shell

import (
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/shell/proc"
)

// firstRealTime is SIGRTMIN as C programs see it.
const firstRealTime = 34

// signalName returns a signal's name without SIG.
func signalName(sig unix.Signal) string {
	switch n := int(sig); {
	case n == 0:
		return "EXIT"
	case n == firstRealTime:
		return "RTMIN"
	case n == proc.MaxSignal:
		return "RTMAX"
	case n > (firstRealTime+proc.MaxSignal)/2:
		return "RTMAX-" + strconv.Itoa(proc.MaxSignal-n)
	case n > firstRealTime:
		return "RTMIN+" + strconv.Itoa(n-firstRealTime)
	case unix.SignalName(sig) == "":
		return strconv.Itoa(n)
	}
	return strings.TrimPrefix(unix.SignalName(sig), "SIG")
}

func parseSignal(s string) (unix.Signal, bool) {
	if n := descriptorNumber(s); n >= 0 {
		return unix.Signal(n), n <= proc.MaxSignal
	}
	name := strings.TrimPrefix(strings.ToUpper(s), "SIG")
	for sig := range unix.Signal(proc.MaxSignal + 1) {
		if signalName(sig) == name {
			return sig, true
		}
	}
	return 0, false
}

// listSignals is kill -l: names for numbers and statuses, and numbers for names.
func (sh *shell) listSignals(args []string) (status int) {
	if len(args) == 0 {
		var names []string
		for sig := unix.Signal(1); sig <= proc.MaxSignal; sig++ {
			names = append(names, signalName(sig))
		}
		return sh.print(strings.Join(names, " ") + "\n")
	}
	for _, arg := range args {
		n := descriptorNumber(arg)
		if n > 128 {
			arg = strconv.Itoa(n - 128)
		}
		switch sig, ok := parseSignal(arg); {
		case !ok:
			status = sh.warn("kill: %s: no such signal", arg)
		case n >= 0:
			status |= sh.print(signalName(sig) + "\n")
		default:
			status |= sh.print(strconv.Itoa(int(sig)) + "\n")
		}
	}
	return status
}

func (sh *shell) kill(args []string) (status int) {
	name := "TERM"
	switch {
	case len(args) == 0:
	case args[0] == "-l" || args[0] == "-L":
		return sh.listSignals(args[1:])
	case (args[0] == "-s" || args[0] == "-n") && len(args) > 1:
		name, args = args[1], args[2:]
	case args[0] != "--" && strings.HasPrefix(args[0], "-"):
		name, args = args[0][1:], args[1:]
	}
	if len(args) > 0 && args[0] == "--" {
		args = args[1:]
	}
	sig, ok := parseSignal(name)
	if !ok {
		return sh.warn("kill: %s: no such signal", name)
	}
	if len(args) == 0 {
		return sh.misuse("kill: usage: kill [-SIGNAL] PID|%%JOB ...")
	}
	sh.reapAll()
	for _, arg := range args {
		if strings.HasPrefix(arg, "%") {
			status |= sh.killJob(arg, sig)
			continue
		}
		pid, err := strconv.ParseInt(arg, 10, 32)
		switch {
		case err != nil:
			status = sh.warn("kill: %s: not a process or a job", arg)
			continue
		case int(pid) == unix.Getpid():
			if sig == unix.SIGSEGV && proc.Current(sig) == proc.Default {
				proc.Set(sig, proc.Default) // in place of the Go runtime's handler
			}
			err = proc.Raise(sig)
		default:
			err = unix.Kill(int(pid), sig)
		}
		if err != nil {
			status = sh.warn("kill: %s: %v", arg, err)
		}
	}
	return status
}

func (sh *shell) killJob(spec string, sig unix.Signal) int {
	j, err := sh.findJob(spec)
	if err != nil {
		return sh.warn("kill: %v", err)
	}
	err = j.signal(sig)
	if err == nil && !j.running() && (sig == unix.SIGTERM || sig == unix.SIGHUP) {
		err = j.signal(unix.SIGCONT)
	}
	if err != nil {
		return sh.warn("kill: %s: %v", spec, err)
	}
	return 0
}

package shell

import (
	"errors"
	"fmt"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/shell/proc"
	"ixlab/pkg/ix"
	"ixlab/pkg/label"
)

// The shell never touches its history file: someone may have labelled it, or a
// directory on the way. One child reads it, and others append to it. The file
// has a command a line; further lines of a command begin with a tab.

const defaultHistorySize = 1000

// historyTask reads the history file, unless it is above Limit.
type historyTask struct {
	File, Limit string
	Size        int
}

// reporter returns the function by which a child prints what it has learnt
// only while its label is within limit, that of the shell which will read it.
func (sh *shell) reporter(limit string) func(string) bool {
	highest, err := label.ParseV10(limit)
	return func(s string) bool {
		own, _, failure := ix.Status()
		return err == nil && failure == nil && own.Label.Leq(highest.Label) && sh.write(1, s) == nil
	}
}

// consult runs an errand that uses reporter, and returns what it printed.
func (sh *shell) consult(errand func(limit string) task) string {
	own, _, err := ix.Status()
	if err != nil {
		return ""
	}
	output, _ := sh.collect(func(j *job) { sh.startTask(j, errand(label.Full{Label: own.Label}.String())) })
	return output
}

func (sh *shell) historySize() int {
	if n := descriptorNumber(sh.get("HISTSIZE")); n >= 0 {
		return n
	}
	return defaultHistorySize
}

func (sh *shell) loadHistory() {
	file, set := sh.value("HISTFILE")
	if home := sh.get("HOME"); !set && home != "" {
		file = home + "/.labsh_history"
	}
	if file == "" {
		return
	}
	if file[0] != '/' {
		file = sh.Dir + "/" + file
	}
	if sh.Vars["HISTFILE"] == nil {
		sh.Vars["HISTFILE"] = &variable{Value: file, Set: true}
	}
	output := sh.consult(func(limit string) task { return task{History: &historyTask{file, limit, sh.historySize()}} })
	first, contents, _ := strings.Cut(output, "\n")
	l, err := label.ParseV10(first)
	if output == "" || err != nil {
		sh.warn("history is off: %s is above this shell's label, or cannot be read", file)
		return
	}
	u := sh.user
	u.historyFile, u.historyLabel, u.editor.History = file, l.Label, parseHistory(contents)
}

func parseHistory(contents string) (entries []string) {
	for line := range strings.Lines(contents) {
		line = strings.TrimSuffix(line, "\n")
		if more, ok := strings.CutPrefix(line, "\t"); ok && len(entries) > 0 {
			entries[len(entries)-1] += "\n" + more
		} else if line != "" {
			entries = append(entries, line)
		}
	}
	return entries
}

func formatHistory(entries ...string) string {
	var b strings.Builder
	for _, entry := range entries {
		b.WriteString(strings.ReplaceAll(entry, "\n", "\n\t") + "\n")
	}
	return b.String()
}

// copyHistory prints the file's label and its last entries. Its status is always 0, which tells the shell nothing.
func (sh *shell) copyHistory(t *historyTask) int {
	report := sh.reporter(t.Limit)
	d, err := sh.open(t.File, unix.O_RDONLY|unix.O_NONBLOCK)
	if errors.Is(err, unix.ENOENT) {
		report(label.Full{}.String() + "\n")
	}
	if err != nil {
		return 0
	}
	var l label.Full
	if ix.InSession() {
		if l, err = ix.Fgetflab(d.real); err != nil {
			return 0
		}
	}
	var st unix.Stat_t
	if unix.Fstat(d.real, &st) != nil {
		return 0
	}
	contents := ""
	if st.Mode&unix.S_IFMT == unix.S_IFREG {
		if contents, err = sh.readAll(d); err != nil {
			return 0
		}
	}
	if !l.Label.IsLattice() {
		l.Label = label.Bottom // /dev/null
	}
	entries := parseHistory(contents)
	recent := formatHistory(entries[max(0, len(entries)-t.Size):]...)
	if report(label.Full{Label: l.Label}.String()+"\n"+recent) && len(entries) > 2*max(t.Size, defaultHistorySize) {
		sh.trimHistory(t.File, l.Label, formatHistory(entries[len(entries)-max(t.Size, defaultHistorySize):]...))
	}
	return 0
}

// trimHistory rewrites a long file, unless that would raise it. A failure only leaves it long.
func (sh *shell) trimHistory(file string, l label.Label, contents string) {
	if own, _, err := ix.Status(); err != nil || !own.Label.Leq(l) {
		return
	}
	if d, err := sh.open(file, unix.O_WRONLY); err == nil && sh.writeReal(d.real, contents) == nil {
		_ = unix.Ftruncate(d.real, int64(len(contents)))
	}
}

// record adds a command to the history, unless it begins with a blank.
func (sh *shell) record(command string) {
	u, e := sh.user, &sh.user.editor
	command = strings.TrimRight(command, "\n")
	if command == "" || isBlank(command[0]) || len(e.History) > 0 && e.History[len(e.History)-1] == command {
		return
	}
	e.History = append(e.History, command)
	e.History = e.History[max(0, len(e.History)-sh.historySize()):]
	if u.historyFile == "" || sh.get("HISTFILE") == "" || len(e.History) == 0 {
		return
	}
	if own, _, err := ix.Status(); err != nil || !own.Label.Leq(u.historyLabel) {
		return
	}
	defer unix.Umask(unix.Umask(0o077))
	j := &job{}
	sh.startPlan(j, &proc.Plan{Output: formatHistory(command), Steps: []proc.Step{
		{Op: proc.Close, FD: 2},
		{Op: proc.Open, FD: 1, Path: u.historyFile, Flags: unix.O_WRONLY | unix.O_CREAT | unix.O_APPEND | unix.O_NONBLOCK},
	}}, nil)
	if sh.await(j.done, 0); j.Procs[0].status() != 0 {
		sh.warn("history is no longer saved: %s cannot be written", u.historyFile)
		u.historyFile = ""
	}
}

func (sh *shell) history(args []string) int {
	opts, args, ok := sh.options("history", args, "c")
	if !ok {
		return 2
	}
	entries := sh.History
	if sh.user != nil {
		if opts.has('c') {
			sh.user.editor.History = nil
		}
		entries = sh.user.editor.History
	}
	n, ok := sh.count("history", args, len(entries))
	if !ok {
		return 2
	}
	var out strings.Builder
	for i := max(0, len(entries)-n); i < len(entries); i++ {
		fmt.Fprintf(&out, "%5d  %s\n", i+1, safetext.Line(entries[i]))
	}
	return sh.print(out.String())
}

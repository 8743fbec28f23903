package shell

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

type varKind uint8

const (
	scalar varKind = iota
	indexed
	associative
)

type variable struct {
	Value string
	Kind  varKind
	Items map[string]string // an indexed array's keys are decimal
	Next  int64             // above its highest index

	Set, Exported, ReadOnly, Integer bool
}

// keys returns an array's subscripts in order. A scalar is an array of one.
func (v *variable) keys() []string {
	if v == nil || !v.Set {
		return nil
	}
	if v.Kind == scalar {
		return []string{"0"}
	}
	return slices.SortedFunc(maps.Keys(v.Items), func(a, b string) int {
		if v.Kind == indexed && len(a) != len(b) {
			return len(a) - len(b)
		}
		return strings.Compare(a, b)
	})
}

func (v *variable) item(key string) (string, bool) {
	switch {
	case v == nil || !v.Set:
		return "", false
	case v.Kind == scalar && key == "0":
		return v.Value, true
	}
	s, ok := v.Items[key]
	return s, ok
}

func arrayOf(items []string) *variable {
	v := &variable{Kind: indexed, Set: true, Items: map[string]string{}, Next: int64(len(items))}
	for i, item := range items {
		v.Items[strconv.Itoa(i)] = item
	}
	return v
}

// frame holds the variables that a function's locals, or a command's assignments, hide.
type frame map[string]*variable

func (f frame) save(name string, v *variable) (first bool) {
	if _, saved := f[name]; saved {
		return false
	}
	f[name] = v
	return true
}

func (sh *shell) put(name string, v *variable) {
	if v == nil {
		delete(sh.Vars, name)
	} else {
		sh.Vars[name] = v
	}
}

func (sh *shell) unwind(f frame) {
	for name, v := range f {
		sh.put(name, v)
	}
}

// exchange swaps the hidden variables with those that hide them.
func (sh *shell) exchange(f frame) {
	for name, v := range f {
		f[name] = sh.Vars[name]
		sh.put(name, v)
	}
}

func (sh *shell) importEnvironment(env []string) {
	sh.Vars = make(map[string]*variable, len(env)+16)
	for _, entry := range env {
		if name, value, ok := strings.Cut(entry, "="); ok && sh.Vars[name] == nil {
			sh.Vars[name] = &variable{Value: value, Set: true, Exported: true}
		}
	}
	for _, preset := range [][2]string{{"IFS", " \t\n"}, {"OPTIND", "1"}, {"PPID", strconv.Itoa(unix.Getppid())}, {"PS4", "+ "}} {
		sh.Vars[preset[0]] = &variable{Value: preset[1], Set: true}
	}
	for _, preset := range [][2]string{{"PATH", standardPath}, {"OSTYPE", "linux-gnu"}, {"UID", strconv.Itoa(unix.Getuid())}, {"EUID", strconv.Itoa(unix.Geteuid())}} {
		if sh.Vars[preset[0]] == nil {
			sh.Vars[preset[0]] = &variable{Value: preset[1], Set: true}
		}
	}
	if sh.Dir = startingDirectory(sh.get("PWD")); sh.Dir != "" {
		sh.Vars["PWD"] = &variable{Value: sh.Dir, Set: true, Exported: true}
	}
}

func (sh *shell) environment() []string {
	env := make([]string, 0, len(sh.Vars))
	for name, v := range sh.Vars {
		if v.Exported && v.Set && v.Kind == scalar {
			env = append(env, name+"="+v.Value)
		}
	}
	slices.Sort(env)
	return env
}

// variable returns a variable, or nil. Those that the shell computes are made afresh.
func (sh *shell) variable(name string) *variable {
	number := func(n int) *variable { return &variable{Value: strconv.Itoa(n), Set: true} }
	switch name {
	case "LINENO":
		return number(sh.Line)
	case "SECONDS":
		return number(int(time.Now().Unix() - sh.Epoch))
	case "EPOCHSECONDS":
		return number(int(time.Now().Unix()))
	case "EPOCHREALTIME":
		now := time.Now()
		return &variable{Value: fmt.Sprintf("%d.%06d", now.Unix(), now.Nanosecond()/1000), Set: true}
	case "BASHPID":
		sh.needProcess()
		return number(unix.Getpid())
	case "FUNCNAME":
		if sh.Calls > 0 {
			names := slices.Clone(sh.Callers)
			slices.Reverse(names)
			return arrayOf(names)
		}
	case "HOSTNAME":
		if sh.Vars[name] == nil {
			return &variable{Value: hostName(), Set: true}
		}
	case "RANDOM":
		if sh.random == nil {
			return number(rand.IntN(1 << 15))
		}
		sh.needProcess()
		return number(sh.random.IntN(1 << 15))
	case "_":
		return &variable{Value: sh.LastArg, Set: true}
	case "PIPESTATUS":
		items := make([]string, len(sh.Statuses))
		for i, status := range sh.Statuses {
			items[i] = strconv.Itoa(status)
		}
		return arrayOf(items)
	}
	return sh.Vars[name]
}

func hostName() string {
	var system unix.Utsname
	_ = unix.Uname(&system) // fails only for a bad address
	return unix.ByteSliceToString(system.Nodename[:])
}

// value returns a variable or a special parameter other than @ and *, and whether it is set.
func (sh *shell) value(name string) (string, bool) {
	switch name {
	case "?":
		return strconv.Itoa(sh.Status), true
	case "#":
		return strconv.Itoa(len(sh.Params)), true
	case "$":
		return strconv.Itoa(sh.PID), true
	case "-":
		return sh.Opts.letters(), true
	case "!":
		if sh.LastJob == 0 {
			return "", false
		}
		return strconv.Itoa(sh.LastJob), true
	}
	if name == "" || name[0] < '0' || name[0] > '9' {
		return sh.variable(name).item("0")
	}
	n, err := strconv.Atoi(name)
	switch {
	case err != nil || n > len(sh.Params):
		return "", false
	case n == 0:
		return sh.Name, true
	}
	return sh.Params[n-1], true
}

func (sh *shell) get(name string) string {
	s, _ := sh.value(name)
	return s
}

func readOnlyError(name string) error { return fmt.Errorf("%s: readonly variable", name) }

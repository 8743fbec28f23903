package shell

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
	"mvdan.cc/sh/v3/syntax"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/shell/glob"
	"ixlab/internal/shell/proc"
)

const standardPath = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"

func (sh *shell) searchPath() string {
	if path, ok := sh.value("PATH"); ok {
		return path
	}
	return standardPath
}

// candidates lists the files that name may mean.
func candidates(name, path string) []string {
	if name == "" || strings.Contains(name, "/") {
		return []string{name}
	}
	files := strings.Split(path, ":")
	for i, dir := range files {
		if dir == "" {
			dir = "."
		}
		files[i] = strings.TrimSuffix(dir, "/") + "/" + name
	}
	return files
}

// find returns the first candidate that allows the access. It stats nothing.
func find(name, path string, access uint32) (string, error) {
	var cause error = unix.ENOENT
	for _, file := range candidates(name, path) {
		err := unix.Access(file, access)
		if err == nil && !glob.Opens(file, unix.O_DIRECTORY) {
			return file, nil
		}
		if file == name && err == nil {
			cause = unix.EISDIR
		} else if file == name {
			cause = err
		}
	}
	return "", cause
}

// systemProgram reports whether a path is directly in one of the system's own directories.
func systemProgram(path string) bool {
	dir := path[:strings.LastIndexByte(path, '/')+1]
	return slices.Contains([]string{"/bin/", "/sbin/", "/usr/bin/", "/usr/sbin/", "/usr/local/bin/", "/usr/local/sbin/"}, dir)
}

// programPlan leaves the search to the child, so that a labelled directory on the way raises only that.
func (sh *shell) programPlan(inv invocation) *proc.Plan {
	paths := candidates(inv.args[0], inv.path)
	return &proc.Plan{
		Borrow: !slices.ContainsFunc(paths, func(path string) bool { return !systemProgram(path) }),
		Paths:  paths, Searched: !strings.Contains(inv.args[0], "/"),
		Args: inv.args, Env: sh.environment(), Limits: sh.Limits,
	}
}

// equip completes a plan with what every child gets from the shell.
func (sh *shell) equip(p *proc.Plan) *proc.Plan {
	p.Steps = append(sh.tableSteps(), p.Steps...)
	p.Prefix, p.Quote = sh.prefix(), safetext.Quote
	p.Ignored |= sh.ignoredByChildren()
	p.ScriptArgs = []string{"labsh", scriptFlag, strconv.FormatUint(uint64(p.Ignored), 10)}
	for fd := range sh.private {
		p.Private = append(p.Private, fd)
	}
	return p
}

// replace ends the shell, and runs the plan in its process.
func (sh *shell) replace(p *proc.Plan) {
	sh.releaseTerminal()
	sh.equip(p).Exec()
}

// runProgram runs an external command in the foreground.
func (sh *shell) runProgram(inv invocation, redirs []*syntax.Redirect, last bool) int {
	plan := sh.programPlan(inv)
	if last && sh.user == nil && !sh.trapping() {
		if saved, ok := sh.redirect(redirs); !ok {
			sh.restore(saved)
			return 1
		}
		sh.replace(plan)
	}
	plan.Borrow = plan.Borrow || plan.Searched // sh itself would search $PATH for this command
	j := sh.newJob(false)
	j.args = inv.args
	var planned []redirection
	if len(redirs) == 0 || sh.speculate(func() { planned = sh.planRedirections(redirs) }) {
		sh.startPlan(j, plan, planned)
	} else {
		// Expanding the redirections has effects, which in sh are the child's.
		call := &syntax.CallExpr{}
		for _, arg := range append([]string{"exec", "--"}, inv.args...) {
			call.Args = append(call.Args, &syntax.Word{Parts: []syntax.WordPart{&syntax.SglQuoted{Value: arg}}})
		}
		opts := sh.Opts
		sh.Opts &^= optTrace
		sh.startTask(j, task{Stmts: []*syntax.Stmt{{Cmd: call, Redirs: redirs}}})
		sh.Opts = opts
	}
	return sh.foreground(j)
}

func (sh *shell) exec(args []string) int {
	opts, args, ok := sh.options("exec", args, "a:cl")
	if !ok {
		return 2
	}
	if len(args) == 0 {
		return 0
	}
	if sh.user != nil {
		// An interactive shell outlives a command that is not there.
		if _, err := find(args[0], sh.searchPath(), unix.X_OK); err != nil {
			sh.warn("exec: %s: %v", args[0], err)
			return execStatus(err)
		}
	}
	plan := sh.programPlan(invocation{args: args, path: sh.searchPath()})
	if name, ok := opts['a']; ok {
		args[0] = name
	}
	if opts.has('l') {
		args[0] = "-" + args[0]
	}
	if opts.has('c') {
		plan.Env = nil
	}
	sh.replace(plan)
	return 0
}

func execStatus(err error) int {
	if errors.Is(err, unix.ENOENT) {
		return 127
	}
	return 126
}

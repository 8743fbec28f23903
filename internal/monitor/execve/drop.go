package execve

// Drop-on-exec. A process drops only if all that it keeps is known to be clean: as the
// session began, or chosen at bottom, or under a label of its own. This file gathers
// what the process keeps, and package rule judges it.

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
)

// NoteBaseline records the state that the session's first process begins with.
func (ld *Loader) NoteBaseline(pid int) error {
	limits, err := resourceLimits(pid)
	if err != nil {
		return fmt.Errorf("reading resource limits: %w", err)
	}
	status, err := kernel.ReadStatus(pid)
	if err != nil {
		return err
	}
	status.Blocked = ld.first.Mask
	ld.baseline = rule.Baseline{Status: status, Limits: limits}
	return nil
}

// resourceLimits returns a process's limits in a form that is good for comparing.
func resourceLimits(pid int) (string, error) { return kernel.ReadFile(kernel.ProcPath(pid, "limits")) }

// obstacleToDrop returns what keeps the caller from dropping, if anything does.
func (j Judge) obstacleToDrop(image *kernel.Image, name string, program *object.Object) rule.Obstacle {
	p := j.act.P
	k := rule.Kept{Process: p, Args: image.Args, Env: image.Env, Given: name, Program: program.Disk.Path}
	if o := k.PlainObstacle(); o != rule.NoObstacle { // most execs end here, and read nothing in /proc
		return o
	}
	var argErr, fdsErr, statusErr, childrenErr, limitsErr error
	var fds []int
	k.FirstArg, argErr = image.FirstArg()
	fds, fdsErr = kernel.Descriptors(p.PID)
	k.Status, statusErr = kernel.ReadStatus(p.PID)
	k.Children, childrenErr = kernel.ReadFile(kernel.ProcPath(p.PID, "task/"+strconv.Itoa(p.PID)+"/children"))
	k.Limits, limitsErr = resourceLimits(p.PID)
	k.Locked, k.Watches = map[int]bool{}, j.act.WatchesDirectory()
	for _, fd := range fds {
		info, err := kernel.ReadFile(kernel.ProcPath(p.PID, "fdinfo/"+strconv.Itoa(fd)))
		k.Locked[fd] = err != nil || strings.Contains(info, "\nlock:")
	}
	switch {
	case errors.Is(childrenErr, unix.ENOENT):
		return rule.ChildrenUnknown
	case errors.Join(argErr, fdsErr, statusErr, childrenErr, limitsErr) != nil:
		return rule.StateUnknown
	}
	return k.Obstacle(j.baseline)
}

package explain

import (
	"fmt"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/pkg/label"
)

// whyKept has the cause and the remedy for each obstacle to a drop.
var whyKept = map[rule.Obstacle]string{
	rule.HasArguments:    "it is a script, and so its interpreter gets arguments; run it before the label rises, or use a compiled program",
	rule.HasEnvironment:  "it has an environment; pass none",
	rule.NameChosen:      "it was not run by its own canonical path; run it by that",
	rule.SettingChanged:  "the working directory, the priority or another setting that outlives exec was changed after the label rose; change it before that",
	rule.ExtraDescriptor: "a descriptor above 3 is open; close it",
	rule.FileChosen: "a descriptor was redirected after the label rose, and which file it leads to is data; " +
		"redirect it before that, as with `exec <FILE`, or use a pipe, as in `cat FILE | runlow PROGRAM`",
	rule.SharesLabelled: "one of descriptors 0 to 3 is a labelled epoll set, timer or the like; close it",
	rule.HoldsLock:      "one of descriptors 0 to 3 holds a lock; release the lock, or close the descriptor",
	rule.HoldsWatch:     "it watches a directory by F_NOTIFY; close that descriptor",
	rule.SignalsChanged: "a signal is ignored, blocked or pending that was not when the session began; reset it, as with `trap - SIGNAL`",
	rule.LimitsChanged:  "its resource limits are not those that the session began with; do not change them ahead of this shell",
	rule.HasChildren:    "it has children, whose statuses it could learn; wait for them first",
	rule.ChildrenUnknown: "this kernel has no /proc/PID/task/TID/children to show that it has no children; " +
		"use a kernel with CONFIG_PROC_CHILDREN, or run it before the label rises",
	rule.StateUnknown: "its state could not be read from /proc; try again, or run it before the label rises",
}

// AnnounceNoDrop says why the program that runlow has started in p is not at bottom. With no
// obstacle, the program's own file or directory raised it. The message is data at the label at.
func (rep *Reporter) AnnounceNoDrop(p *object.Process, at label.Label, o rule.Obstacle) {
	why := whyKept[o]
	if o == rule.NoObstacle || o == rule.NothingToDrop {
		why = p.Since + ", which is labelled; use a public copy of the program"
	}
	rep.Say(p, at, fmt.Sprintf("runlow: %s runs at %s: %s", safetext.Quote(p.Program), rep.names.Format(p.Label), why),
		"runlow: a program kept its label, and the cause is above what may be shown here; raise --output to see it")
}

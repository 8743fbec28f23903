package rule

import (
	"maps"
	"path"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/pkg/label"
)

// A Baseline is how the session's first process began.
type Baseline struct {
	Status *kernel.Status
	Limits string
}

// Kept is all that a process brings to a new program.
type Kept struct {
	Process        *object.Process
	Args, Env      int    // how many
	Given, Program string // the path that exec was given, and the file's own

	FirstArg string
	Locked   map[int]bool // by open descriptor: it has a lock
	Watches  bool         // it watches a directory by F_NOTIFY
	Status   *kernel.Status
	Children string // as /proc lists them
	Limits   string
}

// An Obstacle is something that could carry data through an exec, and so keeps the label from dropping.
type Obstacle uint8

// The obstacles.
const (
	NoObstacle    Obstacle = iota
	NothingToDrop          // the process is at bottom, or is the session's first
	HasArguments
	HasEnvironment
	NameChosen
	SettingChanged
	ExtraDescriptor
	FileChosen
	SharesLabelled
	HoldsLock
	HoldsWatch
	SignalsChanged
	LimitsChanged
	HasChildren
	ChildrenUnknown
	StateUnknown
)

// PlainObstacle is the part of Obstacle that needs only the first group of fields.
func (k *Kept) PlainObstacle() Obstacle {
	switch p := k.Process; {
	case p.Label == label.Bottom || !p.Began:
		return NothingToDrop
	case k.Args > 1:
		return HasArguments
	case k.Env > 0:
		return HasEnvironment
	case k.Given != k.Program:
		return NameChosen
	case p.Tuned:
		return SettingChanged
	}
	return NoObstacle
}

// Obstacle returns the first thing that the process chose above bottom and that
// reaches the new program. If there is none, the exec is bare.
func (k *Kept) Obstacle(first Baseline) Obstacle {
	if o := k.PlainObstacle(); o != NoObstacle {
		return o
	}
	for _, fd := range slices.Sorted(maps.Keys(k.Locked)) {
		if o := k.obstacleIn(fd); o != NoObstacle {
			return o
		}
	}
	switch {
	case k.FirstArg != "" && k.FirstArg != k.Given && k.FirstArg != path.Base(k.Given):
		return NameChosen
	case k.Watches:
		return HoldsWatch
	case signalsCarryData(k.Status, first.Status):
		return SignalsChanged
	case k.Limits != first.Limits:
		return LimitsChanged
	case k.Children != "": // it could wait for a child, and learn that child's status
		return HasChildren
	}
	return NoObstacle
}

// obstacleIn judges an open descriptor. Which of many files is open is
// data, so a descriptor that was placed above bottom must offer no such choice.
func (k *Kept) obstacleIn(fd int) Obstacle {
	switch e := k.Process.Files[fd]; {
	case fd > 3:
		return ExtraDescriptor
	case k.Locked[fd]:
		return HoldsLock
	case e == nil || e.PlacedHigh && !e.Unchosen && e.In.Label != label.Yes:
		return FileChosen
	case e.In.Shared && e.In.Label != label.Bottom: // it is read without a call
		return SharesLabelled
	}
	return NoObstacle
}

// signalsCarryData reports whether a program that starts with the signals of s
// could learn anything from them, in a session that started with those of first.
func signalsCarryData(s, first *kernel.Status) bool {
	// Shells and interpreters ignore these as a matter of course.
	const usual = 1<<(unix.SIGHUP-1) | 1<<(unix.SIGINT-1) | 1<<(unix.SIGQUIT-1) | 1<<(unix.SIGPIPE-1) | 1<<(unix.SIGXFSZ-1)
	// Unless blocked, these are discarded before its first instruction.
	const unseen = 1<<(unix.SIGURG-1) | 1<<(unix.SIGCHLD-1) | 1<<(unix.SIGWINCH-1)
	return s.Pending&^(unseen&^s.Blocked)|s.Blocked&^first.Blocked|s.Ignored&^(first.Ignored|usual) != 0
}

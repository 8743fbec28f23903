package ix

import (
	"ixlab/internal/files/outside"
	"ixlab/internal/state"
	"ixlab/internal/wire"
	"ixlab/pkg/label"
	released "ixlab/pkg/state"
)

// Getplab returns the caller's label and ceiling. The ceiling has a label of
// its own, so reading it can raise the caller; if that is refused, the ceiling
// is NO and comes with the error. Outside a session the label is bottom and the
// ceiling is the user's clearance.
func Getplab() (l label.Full, ceiling label.Label, err error) {
	if InSession() {
		var reply wire.Reply
		reply, err = wire.Call(wire.Request{Op: wire.Getplab})
		l, ceiling = reply.Label, reply.Ceiling
	} else {
		ceiling, err = asAdmin(func(a *outside.Admin) (label.Label, error) { return a.Clearance.Ceiling, nil })
	}
	if err != nil {
		ceiling = label.No
	}
	return l, ceiling, err
}

// Setplab sets the caller's label and ceiling; nil leaves either unchanged.
// Without the capability label.SetLic, the label can only rise and the ceiling
// only fall. Privileges that l omits are given up.
func Setplab(l *label.Full, ceiling *label.Label) error {
	_, err := wire.Call(wire.Request{Op: wire.Setplab, Label: l, Ceiling: ceiling})
	return err
}

// Status returns the caller's label and how it came by it, such as "it read
// payroll.csv". Unlike Getplab it never raises the caller.
func Status() (l label.Full, since string, err error) {
	if !InSession() {
		return label.Full{}, "", nil
	}
	reply, err := wire.Call(wire.Request{Op: wire.Status})
	return reply.Label, reply.Since, err
}

// Processes lists the processes of the live sessions that share the state
// directory. In a session the monitor decides which of them the caller may see.
func Processes() (list []released.ProcessInfo, err error) {
	found, err := processes()
	for _, p := range found {
		list = append(list, released.ProcessInfo(p))
	}
	return list, err
}

func processes() ([]state.ProcessInfo, error) {
	if InSession() {
		reply, err := wire.Call(wire.Request{Op: wire.Processes})
		return reply.Processes, err
	}
	return asAdmin(func(a *outside.Admin) (all []state.ProcessInfo, err error) {
		replies, err := a.Dir.Ask(state.Request{Kind: state.Processes})
		for _, reply := range replies {
			all = append(all, reply.Processes...)
		}
		return all, err
	})
}

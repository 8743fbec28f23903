package socket

// labsh --grant adds places to a running session's network.

import (
	"errors"
	"slices"

	"ixlab/internal/state"
	"ixlab/pkg/check"
)

// MayWiden says why the places in more cannot be added, if they cannot.
func (ow *Owner) MayWiden(more state.Network) error {
	if ow.first.Reach == check.ReachNone && len(more.Allow)+len(more.Listen) > 0 {
		return errors.New("--allow and --listen have no effect with --network none; begin it with --network listed")
	}
	// A raw socket was labelled, when it was made, by the most that any place could be sent.
	if ow.dir.MostAccepted(&more).Leq(ow.dir.MostAccepted(ow.first)) {
		return nil
	}
	if ow.hadRaw {
		return errors.New("it has used a raw socket, to which an ICMP error could quote the labelled data; give the flag when it begins")
	}
	return nil
}

// Widen adds the places in more for every process whose network no later labsh has narrowed.
func (ow *Owner) Widen(more state.Network) {
	n := ow.first
	n.Allow, n.Listen, n.SSHAgent = slices.Concat(n.Allow, more.Allow), slices.Concat(n.Listen, more.Listen), n.SSHAgent || more.SSHAgent
	for _, p := range ow.world.Processes {
		if !p.Network.Narrowed {
			p.Network = *n
		}
	}
}

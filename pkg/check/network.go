package check

import (
	"fmt"
	"slices"
	"strings"
)

// A Reach says how much of the network a process may use. Each is narrower than the one before.
type Reach uint8

// The values of --network.
const (
	ReachOpen   Reach = iota // any address
	ReachRemote              // any but this machine's, unless it is listed
	ReachListed              // only what is listed
	ReachNone                // only the session
)

// Reaches returns their spellings, in order.
func Reaches() []string { return []string{"open", "remote", "listed", "none"} }

func (r Reach) String() string {
	if r > ReachNone {
		return fmt.Sprintf("reach(%d)", uint8(r))
	}
	return Reaches()[r]
}

// ParseReach undoes String.
func ParseReach(s string) (Reach, error) {
	i := slices.Index(Reaches(), strings.ToLower(s))
	if i < 0 {
		return ReachNone, fmt.Errorf("expected open, remote, listed or none, not %.60q", s)
	}
	return Reach(i), nil
}

// Network is the check, beyond W, for reaching or looking up a place outside
// the session. A local one is on this machine.
func Network(r Reach, listed, local bool) error {
	var reason string
	switch {
	case r == ReachOpen, r < ReachNone && listed, r == ReachRemote && !local:
		return nil
	case r == ReachRemote:
		reason = "--network remote closes this machine's own services"
	case r == ReachListed:
		reason = "--network listed closes all that is not listed"
	default:
		reason = "--network none leaves only the session"
	}
	return &Refusal{Check: "network", Kind: ELAB, Rule: RuleForbidden, Reason: reason}
}

package check

// PexState is X(f), the process-exclusive state of a file.
type PexState uint8

// The process-exclusive states.
const (
	Unpexed PexState = iota
	Pexed
	Unpexing // released at one end of a pipe, and not yet at the other
)

// Pex describes a file to the P check.
type Pex struct {
	State, OtherEnd PexState
	Holder          bool // p = H(f)
	Pipe            bool
}

// P is P(f), the check for process-exclusive access.
func P(x Pex) error {
	var reason string
	switch {
	case x.State != Unpexed && !x.Holder:
	case !x.Pipe || !x.Holder:
		return nil
	case x.State == Pexed && x.OtherEnd != Pexed:
		reason = "the other end of the pipe is not held exclusively"
	case x.State == Unpexing:
		reason = "exclusive access to the pipe is being given up"
	default:
		return nil
	}
	return &Refusal{Check: "P", Kind: ECONC, Rule: RuleExclusive, Reason: reason}
}

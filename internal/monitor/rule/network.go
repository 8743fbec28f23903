package rule

import "ixlab/pkg/check"

// KeyOfAgent keeps ssh from rising for a key that it does not need.
var KeyOfAgent = Guard{"open", "", "with --allow ssh-agent, ssh leaves labelled private keys to the agent"}

// Widens is the refusal of flags that would let a process reach more than it can now. The cause says which flag.
func Widens(cause error) error { return check.Forbid(cause.Error()) }

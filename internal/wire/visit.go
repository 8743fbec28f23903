package wire

import "golang.org/x/sys/unix"

// Admit is the request by which a child of a named session's keeper takes charge of a command that waits
// to join. The reply's Read has the caller's numbers for the command's descriptors, and its payload is the command.
const Admit Op = "admit"

// Doorbell is the signal by which the monitor asks the keeper for such a child. It does no harm before the keeper is ready.
const Doorbell = unix.SIGWINCH

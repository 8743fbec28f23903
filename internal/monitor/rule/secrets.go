package rule

import "path"

// The guards that keep a host with a secret or a request rule from being reached but through the broker.
var (
	BrokerGone          = Guard{"connect to", "", "the broker, which holds the session's secrets and request rules, has died; begin a new session"}
	RoundBroker         = Guard{"reach", "", "that host has a secret or a request rule, and is reached only by its name, at its own port and addresses"}
	DatagramRoundBroker = Guard{"send a datagram to", "", "a host with a secret or a request rule is reached only by HTTP over TCP"}
)

// MaskedFile keeps the real values of a masked file.
var MaskedFile = Guard{"overwrite or remove", "", "it is masked, and its real values would be lost; a process that reads its masked copy can edit it"}

// ComparesInodes reports whether a program gives up on a file that it has opened, if stat has told it of another.
func ComparesInodes(program string) bool {
	name := path.Base(program)
	return name == "cp" || name == "install"
}

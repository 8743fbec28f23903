package object

// A Remedy is the flag of labsh's that would let a place outside the session be sent more.
type Remedy struct {
	Flag, Value string
	Local       bool // the place is a service on this machine
}

// Advice says whom a session's refusals and hints are for.
type Advice struct {
	// Wary says that the session's programs are not trusted. They choose what they are
	// refused, and so which hint the user sees: only what is known to be safe is suggested.
	Wary bool
	// ForTools sends each refusal to the refused process's own standard error, and has hints name labsh --grant.
	ForTools bool

	Home     string   // the user's real home directory, with no symbolic link in it
	Programs []string // the directories of the user's PATH, likewise
}

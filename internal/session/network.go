package session

// NetworkOptions are --network, --allow and --listen, as typed.
type NetworkOptions struct {
	Reach         *string // open, remote, listed or none; nil if not given
	Allow, Listen []string
}

package session

import (
	"os"

	"ixlab/internal/cli"
)

// allowModels adds to --allow the hosts that the profile's option model leads to, for a user with the environment env.
func (o *Options) allowModels(env []string) {
	cli.Warnings(os.Stderr, "labsh", o.merged.AllowModels(func(name string) string { return variable(env, name) }))
	o.Network.Allow = o.merged.Values("allow")
}

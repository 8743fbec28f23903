package session

import (
	"ixlab/internal/monitor"
	"ixlab/internal/site"
	"ixlab/internal/state"
)

// StatusUnsupervised is labsh's exit status when it cannot begin a session.
const StatusUnsupervised = statusUnsupervised

// RunLogin is Run for root's labsh at a site. The site's settings are its only options.
func RunLogin() (int, error) {
	login, err := site.Receive()
	if err != nil {
		return statusUnsupervised, err
	}
	o := Options{
		Flows: &login.Flows, Output: login.Output, Program: []string{login.Program}, login: &login,
		Network: NetworkOptions{Reach: &login.Network, Allow: login.Allow, Listen: login.Listen},
	}
	if err := o.merge(); err != nil {
		return statusUnsupervised, err
	}
	return begin(o)
}

// logIn makes the session that of the user who is logging in, with the licenses of that user's clearance.
func (o *Options) logIn(dir *state.Dir, cfg *monitor.Config) (uid uint32, err error) {
	cfg.User = o.login.Credential
	dir.AddHome(o.login.Home)
	clearance, err := dir.Clearance(cfg.User.Uid)
	o.License = new(clearance.Lics.String())
	return cfg.User.Uid, err
}

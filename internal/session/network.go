package session

import (
	"cmp"
	"crypto/sha1"
	"encoding/base32"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"ixlab/internal/cli"
	"ixlab/internal/state"
	"ixlab/internal/wire"
	"ixlab/pkg/check"
	"ixlab/pkg/ix"
	"ixlab/pkg/label"
)

// NetworkOptions are --network, --allow and --listen, as typed.
type NetworkOptions struct {
	Reach         *string // open, remote, listed or none; nil if not given
	Allow, Listen []string
}

// narrow applies them to a labsh that joins a session.
func (o *NetworkOptions) narrow() (int, error) {
	if o.Reach == nil && len(o.Allow)+len(o.Listen) == 0 {
		return 0, nil
	}
	names, err := ix.Names()
	if err != nil {
		return statusUnsupervised, err
	}
	n, err := o.parse(names, uint32(os.Geteuid()), os.Environ())
	if err != nil {
		return statusUsage, err
	}
	if _, err := wire.Call(wire.Request{Op: wire.Network, Network: &n, On: o.Reach != nil}); err != nil {
		return statusRefused, fmt.Errorf("inside a session labsh may only narrow the network: %w", err)
	}
	return 0, nil
}

// parse finds the agents of the user uid, whose environment is env.
func (o *NetworkOptions) parse(names *label.Names, uid uint32, env []string) (n state.Network, err error) {
	if o.Reach != nil {
		if n.Reach, err = check.ParseReach(*o.Reach); err != nil {
			return n, fmt.Errorf("--network: %w", err)
		}
	}
	for _, value := range o.Allow {
		places, err := allowed(value, names, uid, env)
		if err != nil {
			return n, fmt.Errorf("--allow: %w", err)
		}
		n.Allow, n.SSHAgent = append(n.Allow, places...), n.SSHAgent || strings.HasPrefix(value+"=", "ssh-agent=")
	}
	for _, value := range o.Listen {
		places, err := state.ParseListen(value, names)
		if err != nil {
			return n, fmt.Errorf("--listen: %w", err)
		}
		n.Listen = append(n.Listen, places...)
	}
	if n.Reach == check.ReachNone && len(n.Allow)+len(n.Listen) > 0 {
		cli.Warn(os.Stderr, "labsh", errors.New("--allow and --listen have no effect with --network none; --network listed keeps them"))
	}
	return n, nil
}

// allowed reads one value of --allow.
func allowed(value string, names *label.Names, uid uint32, env []string) (places []state.Medium, err error) {
	what, accepts := value, ""
	if i := strings.LastIndexByte(value, '='); i >= 0 {
		what, accepts = value[:i], value[i:]
	}
	paths, absent := []string{what}, "there is no socket there yet"
	switch {
	case what == "ssh-agent":
		if paths[0] = variable(env, "SSH_AUTH_SOCK"); paths[0] == "" {
			return nil, errors.New("ssh-agent: SSH_AUTH_SOCK is not set; start an agent outside the session")
		}
		absent = "there is no socket at $SSH_AUTH_SOCK"
	case what == "gpg-agent":
		paths, absent = gpgSockets(uid, env), "it is not running; `gpgconf --launch gpg-agent`, outside the session, starts it"
	case what != "" && strings.Trim(what, "0123456789") == "":
		return nil, fmt.Errorf("%s is only a port; write localhost:%[1]s for a service on this machine", what)
	case !strings.HasPrefix(what, "/") && !strings.HasPrefix(what, "./") && !strings.HasPrefix(what, "../"):
		return state.ParseAllow(value, names)
	}
	if !slices.ContainsFunc(paths, isSocket) {
		cli.Warn(os.Stderr, "labsh", fmt.Errorf("--allow %s: %s", cli.Quote(what), absent))
	}
	for _, path := range paths {
		if path, err = filepath.Abs(path); err != nil {
			return nil, err
		}
		more, err := state.ParseAllow(path+cmp.Or(accepts, "=public"), names)
		if err != nil {
			return nil, err
		}
		places = append(places, more...)
	}
	return places, nil
}

// reaches reports whether a flag or the media table lists a host's port.
func reaches(dir *state.Dir, n *state.Network, host, port string) bool {
	places, err := state.ParseAllow(net.JoinHostPort(host, port), dir.Names())
	return err != nil || slices.ContainsFunc(places, func(p state.Medium) bool {
		if p.Host != "" {
			return dir.HostStanding(n, p.Host, p.Port).Listed
		}
		return dir.AddressStanding(n, netip.AddrPortFrom(p.Prefix.Addr(), p.Port)).Listed
	})
}

func isSocket(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode()&fs.ModeSocket != 0
}

func variable(env []string, name string) string {
	for _, v := range env {
		if value, ok := strings.CutPrefix(v, name+"="); ok {
			return value
		}
	}
	return ""
}

// gpgSockets returns where GnuPG may have put its agent, and the server of its
// public keys. To ask gpgconf would be to run a program unsupervised.
func gpgSockets(uid uint32, env []string) (paths []string) {
	usual := filepath.Join(variable(env, "HOME"), ".gnupg")
	home, _ := filepath.Abs(cmp.Or(variable(env, "GNUPGHOME"), usual)) // else nothing is found there, and that is reported
	run := "/run/user/" + strconv.Itoa(int(uid)) + "/gnupg"
	if home != usual {
		sum := sha1.Sum([]byte(home))
		run += "/d." + base32.NewEncoding("ybndrfg8ejkmcpqxot1uwisza345h769").EncodeToString(sum[:15])
	}
	for _, dir := range []string{run, home} {
		paths = append(paths, dir+"/S.gpg-agent", dir+"/S.keyboxd")
	}
	return paths
}

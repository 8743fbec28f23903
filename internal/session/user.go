package session

import (
	"fmt"
	"os/user"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/monitor"
	"ixlab/internal/state"
)

// runAs makes the session that of a user, given by name or number. A number
// that has no entry in the password file stands for a group too.
func runAs(name string, dir *state.Dir, cfg *monitor.Config) error {
	u, err := user.Lookup(name)
	if err != nil {
		u, err = user.LookupId(name)
	}
	var groups []string
	if err == nil {
		if groups, err = u.GroupIds(); err != nil {
			return fmt.Errorf("--user: the groups of %s: %w", safetext.Quote(name), err)
		}
		cfg.Env = slices.DeleteFunc(cfg.Env, func(v string) bool {
			return strings.HasPrefix(v, "HOME=") || strings.HasPrefix(v, "USER=") || strings.HasPrefix(v, "LOGNAME=")
		})
		cfg.Env = append(cfg.Env, "HOME="+u.HomeDir, "USER="+u.Username, "LOGNAME="+u.Username)
		dir.AddHome(u.HomeDir)
	} else {
		u = &user.User{Uid: name, Gid: name}
	}
	var ids []uint32
	for _, id := range append([]string{u.Uid, u.Gid}, groups...) {
		n, err := strconv.ParseUint(id, 10, 32)
		if err != nil {
			return fmt.Errorf("--user: there is no user %s", safetext.Quote(name))
		}
		ids = append(ids, uint32(n))
	}
	cfg.User = &syscall.Credential{Uid: ids[0], Gid: ids[1], Groups: ids[2:]}
	return nil
}

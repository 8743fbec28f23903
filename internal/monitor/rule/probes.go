package rule

import (
	"path/filepath"
	"strings"
)

// IsProbed reports whether the C library tries a Unix socket on its own
// account, and does without it if it is refused.
func IsProbed(path string) bool {
	path = strings.TrimPrefix(path, "/var")
	return path == "/run/nscd/socket" || path == "/run/systemd/resolve/io.systemd.Resolve" ||
		path == "/run/avahi-daemon/socket" || filepath.Dir(path) == "/run/systemd/userdb"
}

// SocketAlias returns what --allow should call a Unix socket.
func SocketAlias(path, sshAgent string) string {
	if real, err := filepath.EvalSymlinks(sshAgent); err == nil && real == path {
		return "ssh-agent"
	}
	if name := filepath.Base(path); name == "S.gpg-agent" || name == "S.keyboxd" {
		return "gpg-agent"
	}
	return path
}

package mask

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/secret"
)

// npmSettings are those that hold no secret, unless a URL has a login in it. All others get a stand-in or are left out.
var npmSettings = []string{
	"registry", "always-auth", "auth-type", "username", "email", "strict-ssl", "cafile", "proxy", "https-proxy", "noproxy",
	"prefix", "cache", "store-dir", "audit", "audit-level", "fund", "progress", "loglevel", "color", "update-notifier",
	"save", "save-exact", "save-prefix", "package-lock", "ignore-scripts", "legacy-peer-deps", "strict-peer-dependencies",
	"engine-strict", "auto-install-peers", "shamefully-hoist", "node-linker", "prefer-offline", "offline", "maxsockets",
	"fetch-retries", "fetch-timeout", "fetch-retry-mintimeout", "fetch-retry-maxtimeout", "min-release-age", "minimum-release-age",
	"init-author-name", "init-author-email", "init-author-url", "init-license", "init-version", "scope", "access",
}

// Npmrc returns the masked copy of an .npmrc, and its tokens. A token's stand-in depends on seed and its registry alone.
// A line that takes its value from a variable stays only if isSet says that the session has that, since yarn would fail.
func Npmrc(text, seed string, isSet func(name string) bool) (masked string, tokens []Value) {
	variable, login := regexp.MustCompile(`^\$\{(\w+)\??\}$`), regexp.MustCompile(`//.*@`)
	leadingLogin := regexp.MustCompile(`^(["']?(?:\w+://)?)\S*@`)
	for line := range strings.Lines(strings.TrimPrefix(text, byteOrderMark)) {
		key, value, isSetting := strings.Cut(line, "=")
		key, value = strings.TrimSpace(key), strings.TrimSpace(value)
		if !isSetting || key == "" || key[0] == ';' || key[0] == '#' || login.MatchString(key) {
			continue
		}
		name := key[strings.LastIndexByte(key, ':')+1:]
		if name == "registry" || strings.HasSuffix(name, "proxy") { // before the comment goes, since a password may have a # or a quote in it
			value = leadingLogin.ReplaceAllString(value, "$1")
		}
		if value != "" && strings.Contains(`"'`, value[:1]) {
			value, _, _ = strings.Cut(value[1:], value[:1])
		} else if i := strings.IndexAny(value, ";#"); i >= 0 {
			value = strings.TrimSpace(value[:i])
		}
		switch {
		case variable.MatchString(value):
			if !isSet(variable.FindStringSubmatch(value)[1]) {
				continue
			}
		case name == "_authToken" || name == "_auth" || name == "_password":
			registry, _, _ := strings.Cut(strings.TrimPrefix(key, "//"), "/")
			host, _ := secret.ParseHost(strings.TrimSuffix(registry, ":"+name)) // zero, for any host, if the key names none
			token := Value{Name: name, Real: value, StandIn: secret.SeededStandIn(value, seed+key)}
			if strings.HasPrefix(key, "//") {
				token.Host = host
			}
			tokens, value = append(tokens, token), token.StandIn
		case !slices.Contains(npmSettings, name):
			continue
		default:
			value, _, _ = strings.Cut(login.ReplaceAllString(value, "//"), "?")
		}
		masked += key + "=" + value + "\n"
	}
	return masked, tokens
}

func heading(text string) string {
	return fmt.Sprintf("; masked by labsh, and made again unless it is edited (%.6x)\n", sha256.Sum256([]byte(text)))
}

// PlaceNpmrc puts a masked copy at a path in the private home or, if masked is "", takes it away. Any other file there stays.
func PlaceNpmrc(path, masked string, uid, gid int) error {
	if there, err := os.OpenFile(path, os.O_RDONLY|unix.O_NOFOLLOW|unix.O_NONBLOCK, 0); err == nil {
		text, _ := io.ReadAll(io.LimitReader(there, mostBytes)) // what cannot be read is no copy
		there.Close()
		first := firstLine(string(text))
		if old := string(text[len(first):]); first != heading(old) || old == masked {
			return nil
		}
		_ = os.Remove(path) // another session may just have done so
	}
	if masked == "" {
		return nil
	}
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	_, err = f.WriteString(heading(masked) + masked)
	return errors.Join(err, f.Chown(uid, gid), f.Close())
}

package session

// Masked files: those that the profile's patterns have found, and the user's .npmrc in a private home.

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"

	"ixlab/internal/cli"
	"ixlab/internal/monitor"
	"ixlab/internal/profile"
	"ixlab/internal/secret"
	"ixlab/internal/secret/mask"
	"ixlab/internal/state"
)

// masksDirectory, in the scratch directory, is where the copies are made.
const masksDirectory = "masks"

// maskNpmrc returns a masked copy of the user's .npmrc for a private home, or "". It comes before that hides the real one.
func (o *Options) maskNpmrc(cfg *monitor.Config, site profile.Site) (masked string) {
	path := site.Home + "/.npmrc"
	info, err := os.Stat(path)
	if err != nil || !o.merged.Private() || !o.merged.MasksPath(site, path) || o.merged.UserHides(site, path) || !info.Mode().IsRegular() ||
		cfg.User != nil && info.Sys().(*syscall.Stat_t).Uid != cfg.User.Uid {
		return ""
	}
	text, err := os.ReadFile(path)
	if err != nil {
		cli.Warn(os.Stderr, "labsh", fmt.Errorf("~/.npmrc is left out of the private home: %w", cli.Cause(err)))
	}
	masked, o.secrets.tokens = mask.Npmrc(string(text), o.secrets.dir.Path(), func(name string) bool { return variable(cfg.Env, name) != "" || o.isSecret(name) })
	return masked
}

// maskFiles masks what the profile's patterns have found. Any private home is in place, so only what the session can see counts.
func (o *Options) maskFiles(dir *state.Dir, cfg *monitor.Config, site profile.Site, npmrc string) {
	if o.merged.Masks == nil {
		return
	}
	s := o.secrets
	s.start = site.Start
	s.masks = &mask.Set{Dir: dir, Rules: cfg.Rules, Scratch: site.Scratch + "/" + masksDirectory, UID: os.Geteuid(), GID: os.Getegid(), Shows: o.showsValue}
	if cfg.User != nil {
		s.masks.UID, s.masks.GID = int(cfg.User.Uid), int(cfg.User.Gid)
	}
	if o.view != nil {
		if err := mask.PlaceNpmrc(variable(cfg.Env, "HOME")+"/.npmrc", npmrc, s.masks.UID, s.masks.GID); err != nil {
			cli.Warn(os.Stderr, "labsh", fmt.Errorf("~/.npmrc is left out of the private home: %w", cli.Cause(err)))
		}
	}
	for _, line := range o.merged.Masks {
		for _, path := range slices.Compact(slices.Sorted(slices.Values(line.Found))) {
			if o.view != nil && path == site.Home+"/.npmrc" {
				continue
			}
			err := s.masks.Add(path, profile.IsBuiltIn(line.Origin))
			if errors.Is(err, mask.ErrOpen) && (profile.IsBuiltIn(line.Origin) || strings.Contains(line.Pattern, "*")) {
				continue
			} else if err != nil {
				cli.Warn(os.Stderr, "labsh", fmt.Errorf("%s is not masked: %w", cli.Quote(path), err))
			}
		}
	}
	if s.masks.Empty() {
		return
	}
	cfg.Masks = s.masks
	var said []string
	o.summary.add(func() []string { return said })
	earlier := cfg.AtEnd
	cfg.AtEnd = func() {
		said = s.masks.Close(s.vault.HoldsStandIn)
		earlier()
	}
}

// showsValue reports whether a masked copy has a name's real value. That of a secret it never has.
func (o *Options) showsValue(name string, inExample bool) bool {
	return !o.isSecret(name) && (inExample || o.merged.PassesByChoice(name))
}

// isSecret reports whether a secret line that is not optional has a name.
func (o *Options) isSecret(name string) bool {
	return slices.ContainsFunc(o.merged.Values("secret"), func(text string) bool { return strings.HasPrefix(text, name+"=") })
}

// maskedValues returns what the masked files hide, for a host. The project's own files come first, in the order that frameworks give them.
func (s *secrets) maskedValues(host secret.Host) (values []mask.Value) {
	if s.masks != nil {
		values = s.masks.Values(s.start+"/.env.local", s.start+"/.env")
	}
	for _, token := range s.tokens {
		if token.Host == (secret.Host{}) || token.Host.Is(host.Name) {
			values = append(values, token)
		}
	}
	return values
}

package profile

// The option model: where an agent's model is, so that the session may reach it with no flag.

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/profile/endpoint"
	"ixlab/internal/secret"
	"ixlab/internal/state"
)

// checkModel checks one word of the option: HOST:PORT, $VARIABLE, or the path of a settings file.
func checkModel(word string) error {
	switch {
	case strings.HasPrefix(word, "$"):
		if !regexp.MustCompile(`^\$[A-Za-z_]\w*$`).MatchString(word) {
			return fmt.Errorf("%.40q is not $NAME", word)
		}
		return nil
	case strings.Contains(word, "://"):
		return errors.New("it takes HOST:PORT and not a URL")
	case !strings.Contains(word, "/"):
		if strings.Contains(word, "=") {
			return errors.New("a model's host takes no label")
		}
		_, err := state.ParseAllow(word, nil)
		return err
	case !strings.HasPrefix(word, "~/") && !filepath.IsAbs(word):
		return fmt.Errorf("%.40q would be a file of the project's, which a session can change; begin with ~/ or /", word)
	case !slices.Contains([]string{".toml", ".json", ".jsonc"}, filepath.Ext(word)):
		return fmt.Errorf("%.40q is not an agent's settings, in .toml, .json or .jsonc", word)
	}
	return nil
}

// AllowModels allows each host that the option model leads to, and adds a secret for each key that a settings file has the agent send there.
// The hosts that the option spells out are for a user who has named none.
// It reads the user's real files, and never a layer's, so no session can choose a host for the next.
func (p *Profile) AllowModels(getenv func(name string) string) (warnings []error) {
	if p.Get("network") == "none" {
		return nil
	}
	var makers []Setting
	elsewhere := false
	for _, s := range p.Options["model"] {
		var found []endpoint.Endpoint
		var err error
		switch variable, isVariable := strings.CutPrefix(s.Value, "$"); {
		case isVariable && getenv(variable) != "":
			found = []endpoint.Endpoint{{URL: getenv(variable)}}
		case isVariable:
		case strings.Contains(s.Value, "/"):
			found, err = endpointsIn(s.Value, getenv)
		default:
			makers = append(makers, s)
		}
		elsewhere = elsewhere || len(found) > 0
		for _, e := range found {
			err = errors.Join(err, p.allowEndpoint(e, s.Origin+", from "+s.Value, getenv))
		}
		if err != nil {
			warnings = append(warnings, fmt.Errorf("the model may be out of reach: %s: %w", safetext.Line(s.Value), err))
		}
	}
	for i, s := range makers {
		// The later ones, such as a login's, are listed only where they must be, since labsh reports each failed look-up of a listed name.
		if !elsewhere && (i == 0 || p.Get("network") == "listed") {
			p.Set("allow", s.Value, s.Origin)
		}
	}
	return warnings
}

func (p *Profile) allowEndpoint(e endpoint.Endpoint, origin string, getenv func(name string) string) error {
	host, err := e.Host()
	if err != nil {
		return err
	}
	p.Set("allow", host, origin)
	for _, key := range e.Keys {
		_, unfit := secret.Wish{Name: key, BaseURL: "its address"}.At(e.URL)
		if _, notName := secret.ParseWish(key + "?=" + host); unfit == nil && notName == nil {
			p.Set("secret", key+"?="+host, origin)
		} else if getenv(key) != "" && !slices.Contains(p.Options["env"], Setting{key, "--env"}) {
			err = cmp.Or(err, unfit, notName)
		}
	}
	return err
}

func endpointsIn(path string, getenv func(name string) string) ([]endpoint.Endpoint, error) {
	if rest, inHome := strings.CutPrefix(path, "~/"); inHome {
		path = filepath.Join("/", getenv("HOME"), rest)
	}
	text, err := os.ReadFile(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil
	case err != nil:
		return nil, errors.Unwrap(err)
	case filepath.Ext(path) == ".toml":
		return endpoint.InTOML(text)
	}
	return endpoint.InJSON(text, getenv)
}

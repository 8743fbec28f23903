// Package endpoint finds where a coding agent has been told that its model is: in a
// base-URL variable, or in the settings file of Claude Code, Codex or opencode.
package endpoint

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/tidwall/jsonc"
)

// An Endpoint is one server of models.
type Endpoint struct {
	URL  string
	Keys []string // the variables whose values the agent sends there
}

// Host returns HOST:PORT. Its error does not quote the URL, which may hold a password.
func (e Endpoint) Host() (string, error) {
	u, err := url.Parse(strings.TrimSpace(e.URL))
	if err != nil || u.Hostname() == "" || u.Scheme != "https" && u.Scheme != "http" {
		return "", errors.New("the model's address is not a URL that begins with https:// or http://")
	}
	return net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), map[string]string{"https": "443", "http": "80"}[u.Scheme])), nil
}

// InTOML returns the endpoints in Codex's config.toml.
func InTOML(text []byte) (found []Endpoint, err error) {
	var config struct {
		OpenAI    string `toml:"openai_base_url"`
		ChatGPT   string `toml:"chatgpt_base_url"`
		Providers map[string]struct {
			URL       string            `toml:"base_url"`
			Key       string            `toml:"env_key"`
			Headers   map[string]string `toml:"env_http_headers"`
			UsesLogin bool              `toml:"requires_openai_auth"`
		} `toml:"model_providers"`
	}
	if err := toml.Unmarshal(withoutMark(text), &config); err != nil {
		if at, ok := errors.AsType[*toml.DecodeError](err); ok {
			line, _ := at.Position()
			return nil, fmt.Errorf("line %d is not TOML that Codex reads", line)
		}
		return nil, errors.New("it is not TOML that Codex reads")
	}
	own := []string{"CODEX_API_KEY", "OPENAI_API_KEY"}
	found = []Endpoint{{config.OpenAI, own}, {config.ChatGPT, nil}}
	for _, name := range slices.Sorted(maps.Keys(config.Providers)) {
		provider := config.Providers[name]
		keys := slices.Sorted(maps.Values(provider.Headers))
		if provider.Key != "" {
			keys = append(keys, provider.Key)
		} else if provider.UsesLogin {
			keys = append(keys, own...)
		}
		found = append(found, Endpoint{provider.URL, keys})
	}
	return given(found), nil
}

// InJSON returns the endpoints in Claude Code's settings.json, or in opencode's opencode.json.
// The latter may name variables, whose values getenv gives.
func InJSON(text []byte, getenv func(string) string) (found []Endpoint, err error) {
	var settings struct {
		Env struct {
			URL string `json:"ANTHROPIC_BASE_URL"`
		}
		Provider map[string]struct {
			API     string
			Env     []string
			Options struct{ BaseURL, APIKey string }
		}
	}
	if text = jsonc.ToJSON(withoutMark(text)); strings.TrimSpace(string(text)) == "" {
		return nil, nil
	}
	if err := json.Unmarshal(text, &settings); err != nil {
		return nil, errors.New("it is not JSON that the agent reads")
	}
	found = []Endpoint{{settings.Env.URL, []string{"ANTHROPIC_API_KEY", "ANTHROPIC_AUTH_TOKEN"}}}
	reference := regexp.MustCompile(`\{env:(\w+)\}`)
	for _, name := range slices.Sorted(maps.Keys(settings.Provider)) {
		provider := settings.Provider[name]
		e := Endpoint{URL: cmp.Or(provider.Options.BaseURL, provider.API), Keys: provider.Env}
		e.URL = reference.ReplaceAllStringFunc(e.URL, func(r string) string { return getenv(reference.FindStringSubmatch(r)[1]) })
		if m := reference.FindStringSubmatch(provider.Options.APIKey); m != nil {
			e.Keys = m[1:]
		} else if e.Keys == nil && provider.Options.APIKey == "" {
			e.Keys = []string{usualKey(name)}
		}
		found = append(found, e)
	}
	return given(found), nil
}

// usualKey returns the variable in which opencode looks for the key of one of its own providers.
func usualKey(provider string) string {
	if provider == "google" {
		return "GOOGLE_GENERATIVE_AI_API_KEY"
	}
	return regexp.MustCompile(`\W`).ReplaceAllString(strings.ToUpper(provider), "_") + "_API_KEY"
}

func withoutMark(text []byte) []byte { return []byte(strings.TrimPrefix(string(text), "\ufeff")) }

func given(all []Endpoint) []Endpoint {
	return slices.DeleteFunc(all, func(e Endpoint) bool { return e.URL == "" })
}

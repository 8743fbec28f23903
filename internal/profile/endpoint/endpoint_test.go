package endpoint

import (
	"fmt"
	"strings"
	"testing"
)

func TestSettings(t *testing.T) {
	inJSON := func(text []byte) ([]Endpoint, error) {
		return InJSON(text, func(name string) string { return map[string]string{"PORT": "81"}[name] })
	}
	for name, c := range map[string]struct {
		read       func([]byte) ([]Endpoint, error)
		text, want string
	}{
		"no endpoint":     {InTOML, "model = 'm'\n[mcp_servers.a]\nurl = 'http://localhost:1'", "[]"},
		"OpenAI's":        {InTOML, "\ufeffopenai_base_url = 'http://a/v1'\r\n", "[{http://a/v1 [CODEX_API_KEY OPENAI_API_KEY]}]"},
		"providers":       {InTOML, "[model_providers]\nb = {base_url = 'https://b', env_key = 'B'}\na.base_url = 'http://a'", "[{http://a []} {https://b [B]}]"},
		"broken TOML":     {InTOML, "a = 1\ntoken = hunter2", "line 2 is not TOML that Codex reads"},
		"an empty file":   {inJSON, "\n", "[]"},
		"Claude Code's":   {inJSON, `{"env": {"ANTHROPIC_BASE_URL": "https://a", "N": 1}}`, "[{https://a [ANTHROPIC_API_KEY ANTHROPIC_AUTH_TOKEN]}]"},
		"with comments":   {inJSON, `{/* c */ "provider": {"p": {"options": {"baseURL": "http://a:{env:PORT}", "apiKey": "{env:K}",}}}}`, "[{http://a:81 [K]}]"},
		"the usual key":   {inJSON, `{"provider": {"openai": {"options": {"baseURL": "http://a"}}}}`, "[{http://a [OPENAI_API_KEY]}]"},
		"a key spelt out": {inJSON, `{"provider": {"openai": {"options": {"baseURL": "http://a", "apiKey": "k"}}}}`, "[{http://a []}]"},
		"broken JSON":     {inJSON, `{"token": hunter2}`, "it is not JSON that the agent reads"},
	} {
		found, err := c.read([]byte(c.text))
		got := fmt.Sprint(found)
		if err != nil {
			got = err.Error()
		}
		if got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestHost(t *testing.T) {
	for address, want := range map[string]string{
		"https://a.test/v1": "a.test:443", " http://127.0.0.1:8080 ": "127.0.0.1:8080", "http://[::1]/": "[::1]:80",
		"https://me:hunter2@a.test": "a.test:443", "a.test:80": "", "ftp://me:hunter2@a.test": "", "http://": "",
	} {
		got, err := Endpoint{URL: address}.Host()
		if got != want || (err == nil) != (want != "") || strings.Contains(fmt.Sprint(err), "hunter2") {
			t.Errorf("%q: got %q and %v, want %q", address, got, err, want)
		}
	}
}

package profile

// proxy = yes: the user's proxy and certificates serve the session too.

import (
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"ixlab/internal/cli/safetext"
)

var (
	proxyVariables       = []string{"http_proxy", "https_proxy", "all_proxy", "HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY"}
	proxyExceptions      = []string{"no_proxy", "NO_PROXY", "NODE_USE_ENV_PROXY"}
	certificateVariables = []string{
		"SSL_CERT_FILE", "SSL_CERT_DIR", "CURL_CA_BUNDLE", "REQUESTS_CA_BUNDLE", "NODE_EXTRA_CA_CERTS", "GIT_SSL_CAINFO", "GIT_SSL_CAPATH",
		"PIP_CERT", "CARGO_HTTP_CAINFO", "npm_config_cafile", "NPM_CONFIG_CAFILE", "AWS_CA_BUNDLE", "DENO_CERT", "CODEX_CA_CERTIFICATE",
	}
)

func lookUp(env []string, name string) string {
	for _, variable := range env {
		if value, found := strings.CutPrefix(variable, name+"="); found {
			return value
		}
	}
	return ""
}

// proxyNames returns the variables that pass by proxy = yes. One with a login in it does not, since the session could read that.
func (p *Profile) proxyNames(env []string) []string {
	if p.Get("proxy") != "yes" {
		return nil
	}
	open := slices.DeleteFunc(slices.Clone(proxyVariables), func(name string) bool { return strings.Contains(lookUp(env, name), "@") })
	return slices.Concat(open, proxyExceptions, certificateVariables)
}

// Certificates returns the files that the variables of proxy = yes name.
func (p *Profile) Certificates(env []string) (paths []string) {
	for _, name := range certificateVariables {
		for _, path := range filepath.SplitList(lookUp(env, name)) {
			if p.Get("proxy") == "yes" && filepath.IsAbs(path) {
				paths = append(paths, path)
			}
		}
	}
	return paths
}

// ProxyAdvice says what the user must add for a proxy to serve the session, which has the variables passed.
func (p *Profile) ProxyAdvice(env, passed []string, allowed func(host, port string) bool) (advice []error) {
	told := map[string]bool{}
	for _, name := range proxyVariables {
		value := lookUp(env, name)
		if p.Get("proxy") != "yes" || value == "" || told[value] || p.Get("network") == "none" {
			continue
		}
		told[value] = true
		if lookUp(passed, name) == "" {
			advice = append(advice, fmt.Errorf("%s has a login in it, which the session could read, so it does not pass; give a proxy that needs none, as in --env %[1]s=http://HOST:PORT", name))
			continue
		}
		host, port := proxyAddress(lookUp(passed, name))
		address, _ := netip.ParseAddr(host) // a name is no loopback address
		closed := p.Get("network") == "listed" || p.Get("network") == "remote" && (host == "localhost" || address.IsLoopback())
		if closed && host != "" && !allowed(host, port) {
			advice = append(advice, fmt.Errorf("%s names a proxy that the session may not reach; `--allow %s` lets it, and lets it reach all that the proxy does",
				name, safetext.Shell(net.JoinHostPort(host, port))))
		}
	}
	return advice
}

// proxyAddress reads a proxy's variable as curl does.
func proxyAddress(value string) (host, port string) {
	if !strings.Contains(value, "://") {
		value = "http://" + value
	}
	u, err := url.Parse(value)
	switch {
	case err != nil:
		return "", ""
	case u.Port() != "":
		return u.Hostname(), u.Port()
	case u.Scheme == "https":
		return u.Hostname(), "443"
	}
	return u.Hostname(), "1080"
}

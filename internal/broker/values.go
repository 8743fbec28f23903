package broker

// Putting real values into a request's authentication headers.

import (
	"encoding/base64"
	"net/http"
	"slices"
	"strings"

	"ixlab/internal/secret"
)

// The names of authentication headers. A server keeps or repeats other headers, so a value goes into no other.
var (
	// These may follow "X-", a vendor's name, or both, as in X-Goog-Api-Key.
	authenticationNames = [...]string{
		"authorization", "authentication", "api-key", "apikey", "api-token", "api-secret", "auth", "auth-key", "auth-token",
		"access-key", "access-token", "secret-key", "subscription-key", "subscription-token", "application-key", "license-key",
	}
	otherAuthenticationNames = [...]string{
		"private-token", "job-token", "deploy-token", "circle-token", "x-token", "x-vault-token", "x-consul-token", "x-nomad-token",
		"x-figma-token", "x-rapidapi-key", "x-functions-key", "x-postmark-server-token", "x-honeycomb-team", "x-jfrog-art-api",
		"ocp-apim-subscription-key",
	}
)

func authenticates(header string) bool {
	header = strings.ReplaceAll(strings.ToLower(header), "_", "-")
	name := strings.TrimPrefix(header, "x-")
	vendor, afterVendor, _ := strings.Cut(name, "-")
	return slices.Contains(authenticationNames[:], name) || slices.Contains(otherAuthenticationNames[:], header) ||
		vendor != "proxy" && vendor != "meta" && slices.Contains(authenticationNames[:], afterVendor)
}

func encodeBasic(credentials string) string {
	return base64.StdEncoding.EncodeToString([]byte(credentials))
}

// withValues returns a copy of header that has real values in the place of stand-ins, and the names of the
// keys that it used. issued has each Basic token that it made, paired with the one that it was given.
func withValues(header http.Header, keys []secret.Key) (out http.Header, used []string, issued []swap) {
	fill := func(text string) string {
		for _, key := range keys {
			if standIn := string(key.StandIn); strings.Contains(text, standIn) {
				text = strings.ReplaceAll(text, standIn, string(key.Value))
				if !slices.Contains(used, key.Name) {
					used = append(used, key.Name)
				}
			}
		}
		return text
	}
	out = header.Clone()
	for name, values := range out {
		if keys == nil || !authenticates(name) {
			continue
		}
		for i, value := range values {
			values[i] = fill(value)
			scheme, token, _ := strings.Cut(value, " ")
			token = strings.TrimSpace(token)
			credentials, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(token, "="))
			if values[i] != value || err != nil || !strings.EqualFold(scheme, "basic") {
				continue
			}
			if filled := fill(string(credentials)); filled != string(credentials) {
				values[i] = scheme + " " + encodeBasic(filled)
				issued = append(issued, newSwap(encodeBasic(filled), token, 0))
			}
		}
	}
	return out, used, issued
}

// misplaced returns the name of a key whose stand-in is in a request's path, its query or another header, or "".
func misplaced(r *http.Request, keys []secret.Key) string {
	for _, key := range keys {
		has := func(text string) bool { return strings.Contains(text, string(key.StandIn)) }
		found := has(r.URL.Path) || has(r.URL.RawQuery)
		for _, values := range r.Header {
			found = found || slices.ContainsFunc(values, has)
		}
		if found {
			return key.Name
		}
	}
	return ""
}

package secret

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"ixlab/internal/tablefile/pattern"
)

// A Rule is one value of --request.
type Rule struct {
	Text string // as it was typed
	Host Host

	methods []string // nil for every method
	below   bool     // the pattern ends in a wildcard, which takes in all below it
	whole   bool     // it takes in every path
	// The pattern, for a server that takes %2F for a part of a name, and for one that takes it for a slash.
	paths [2]*pattern.Set
}

var methods = [...]string{
	"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "QUERY", "TRACE", "PURGE", "SEARCH",
	"PROPFIND", "PROPPATCH", "MKCOL", "COPY", "MOVE", "LOCK", "UNLOCK", "REPORT",
}

// ParseRule reads METHOD,METHOD HOST[:PORT]/PATH.
func ParseRule(text string) (r Rule, err error) {
	words := strings.Fields(regexp.MustCompile(`^[A-Za-z]+(\s*,\s*[A-Za-z]+)+`).ReplaceAllStringFunc(strings.TrimSpace(text),
		func(list string) string { return strings.Join(strings.Fields(list), "") }))
	if len(words) != 2 {
		return r, fmt.Errorf("expected methods and then a host with a path, as in 'GET,HEAD api.example.com/v1/*', not %.80q", text)
	}
	if r.Text = strings.Join(words, " "); words[0] != "*" {
		r.methods = strings.Split(strings.ToUpper(words[0]), ",")
	}
	for _, method := range r.methods {
		if !slices.Contains(methods[:], method) {
			return r, fmt.Errorf("%.20q is not a method; write * for all, or some of %s", method, strings.Join(methods[:], ","))
		}
	}
	host, path, hasPath := strings.Cut(words[1], "/")
	if strings.HasSuffix(host, ":") && strings.HasPrefix(path, "/") {
		host = words[1] // which ParseHost refuses as a URL
	}
	if r.Host, err = ParseHost(host); err != nil {
		return r, fmt.Errorf("%.80q: %w", words[1], err)
	}
	if r.whole = !hasPath || path == "*" || path == "**"; !r.whole {
		if err := r.setPath("/" + path); err != nil {
			return r, fmt.Errorf("%.80q: %w", words[1], err)
		}
	}
	return r, nil
}

func (r *Rule) setPath(path string) error {
	switch {
	case regexp.MustCompile(`\?.*=|#`).MatchString(path):
		return errors.New("a rule judges the path alone; leave out the query")
	case strings.ContainsAny(path, "{}") || strings.Contains(path, "/:"):
		return errors.New("write * for a part of the path that varies, and a rule for each alternative")
	}
	r.below = strings.HasSuffix(path, "*")
	for i, decoded := range slashReadings(path) {
		if decoded == "" {
			return errors.New("it has a % that begins no escape; write %25")
		}
		p, err := pattern.Parse(decoded, "", "")
		if err != nil {
			return err
		}
		r.paths[i] = new(pattern.Set)
		r.paths[i].Add(p, 0)
	}
	return nil
}

// slashReadings decodes a path in both ways that Rule.paths has. Each is "" if an escape is malformed.
func slashReadings(escaped string) (readings [2]string) {
	readings[0], _ = url.PathUnescape(strings.NewReplacer("%2F", "%252F", "%2f", "%252F").Replace(escaped))
	readings[1], _ = url.PathUnescape(escaped)
	return readings
}

// Allows reports whether the rule lets a request through to its host. The path is as it will be sent.
// Servers differ in how they read a path, so the pattern must match it in each of their ways.
func (r Rule) Allows(method, escapedPath string) bool {
	if r.methods != nil && !slices.Contains(r.methods, method) {
		return false
	}
	if r.whole {
		return true
	}
	for i, decoded := range slashReadings(escapedPath) {
		for _, path := range furtherReadings(decoded) {
			if !r.matches(r.paths[i], path) {
				return false
			}
		}
	}
	return true
}

// furtherReadings returns a decoded path, and what becomes of it in a server that takes a backslash for
// a slash or drops parameters, or behind a front that has decoded it already.
func furtherReadings(path string) []string {
	readings := []string{path}
	if !strings.ContainsAny(path, `%\;?#`) {
		return readings
	}
	for _, read := range []func(string) string{
		func(p string) string {
			return regexp.MustCompile(`(?i)%[0-9a-f]{2}`).ReplaceAllStringFunc(p, func(escape string) string {
				if escape == "%2F" { // the other of the slash readings decodes it
					return escape
				}
				plain, _ := url.PathUnescape(escape) // it is well formed
				return plain
			})
		},
		func(p string) string { return strings.ReplaceAll(p, `\`, "/") },
		func(p string) string { return regexp.MustCompile(`;[^/]*`).ReplaceAllString(p, "") },
		func(p string) string { return p[:strings.IndexAny(p+"?", "?#")] },
	} {
		for _, earlier := range readings {
			if later := read(earlier); later != earlier {
				readings = append(readings, later)
			}
		}
	}
	return readings
}

// matches reports false for a path with an empty name, or one of dots, since those lead elsewhere.
func (r Rule) matches(set *pattern.Set, path string) (matched bool) {
	rest, absolute := strings.CutPrefix(path, "/")
	names, at := strings.Split(rest, "/"), set.Top()
	for i, name := range names {
		last := i == len(names)-1
		misleads := strings.Trim(name, ". ") == "" && (name != "" || !last) || strings.Contains(name, "..%2F") || strings.Contains(name, "%2F..")
		if misleads || !absolute || strings.ContainsFunc(name, func(r rune) bool { return r < ' ' }) {
			return false
		}
		if last && name == "" && len(at.Matches(true)) > 0 { // a final slash makes no other path
			return true
		}
		at = at.Step(name)
		matched = matched || (last || r.below) && len(at.Matches(true)) > 0
	}
	return matched
}

package network

// The start of an HTTP request. Whatever a lenient server might serve is taken
// for one, and it names a host only if every server would agree on which.

import (
	"slices"
	"strings"
)

const (
	letters    = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
	digits     = "0123456789"
	tokenChars = letters + digits + "!#$%&'*+-.^_`|~"
	// spaces part the words of a request line for some server. The last six do for Python's.
	spaces = " \t\v\f\r\x1c\x1d\x1e\x1f\x85\xa0"
)

// skip returns s without its leading bytes that are in set.
func skip(s, set string) string {
	for s != "" && strings.IndexByte(set, s[0]) >= 0 {
		s = s[1:]
	}
	return s
}

// words splits a line at the bytes in separators.
func words(line, separators string) (all []string) {
	for line = skip(line, separators); line != ""; line = skip(line, separators) {
		end := 0
		for end < len(line) && strings.IndexByte(separators, line[end]) < 0 {
			end++
		}
		all, line = append(all, line[:end]), line[end:]
	}
	return all
}

func readHTTP(b []byte) (Greeting, string) {
	// HAProxy's PROXY protocol, in either of its forms, goes before a request that is then not the first message.
	const binaryPreface, textPreface = "\r\n\r\n\x00", "PROXY "
	all := string(b)
	if strings.HasPrefix(all, binaryPreface) {
		return Addressed, ""
	}
	text := skip(all, spaces+"\n")
	if after := skip(text, tokenChars); after == "" {
		return Undecided, ""
	} else if len(after) == len(text) || skip(after, spaces) == after {
		return Plain, ""
	}
	request, rest, whole := strings.Cut(text, "\n")
	switch lower := lowerCase(request); {
	case !whole:
		return Partial, ""
	case strings.HasPrefix(request, textPreface):
		return Addressed, ""
	case !strings.Contains(lower, "http/") && !strings.Contains(lower, "rtsp/") && !strings.Contains(lower, " ice/"):
		return readWithoutVersion(words(request, spaces), rest), ""
	}
	hosts, unambiguous, whole := readHostHeaders(rest)
	switch request = strings.TrimSuffix(request, "\r"); {
	case !whole:
		return Partial, ""
	case !unambiguous || strings.Contains(request, "\r"):
		return Addressed, ""
	}
	return Addressed, agreedHost(words(request, " \t"), hosts)
}

// readHostHeaders returns the values of Host, whether all servers would find just
// those, and whether the blank line that ends the headers has come.
func readHostHeaders(text string) (hosts []string, unambiguous, whole bool) {
	for unambiguous = true; ; {
		var line string
		line, text, whole = strings.Cut(text, "\n")
		if line = strings.TrimSuffix(line, "\r"); !whole || line == "" {
			return hosts, unambiguous, whole
		}
		name, value, found := strings.Cut(line, ":")
		unambiguous = unambiguous && found && name != "" && skip(name, tokenChars) == "" && !strings.Contains(value, "\r")
		if lowerCase(name) == "host" {
			hosts = append(hosts, strings.Trim(value, " \t"))
		}
	}
}

// agreedHost returns the one host that a request line and its Host headers name, or "".
func agreedHost(request, hosts []string) string {
	if len(request) != 3 || len(hosts) > 1 || skip(request[0], tokenChars) != "" {
		return ""
	}
	method, target, version := request[0], request[1], request[2]
	if len(hosts) == 0 && !strings.HasPrefix(version, "RTSP/") { // which has no such header
		return ""
	}
	scheme, rest, absolute := strings.Cut(target, "://")
	switch {
	case lowerCase(method) == "connect" && target[0] != '/':
		hosts = append(hosts, target)
	case target == "*" || target[0] == '/':
	case absolute && skip(scheme, letters) == "":
		hosts = append(hosts, rest[:strings.IndexAny(rest+"/", "/?")])
	default:
		return ""
	}
	if len(hosts) == 0 || canonical(hostOf(hosts[0])) != canonical(hostOf(hosts[len(hosts)-1])) {
		return ""
	}
	return hostOf(hosts[0])
}

// hostOf returns the name in NAME or NAME:PORT, and "" for anything else.
func hostOf(authority string) string {
	name, port, _ := strings.Cut(authority, ":")
	if skip(name, letters+digits+"-_.") != "" || skip(port, digits) != "" {
		return ""
	}
	return name
}

// readWithoutVersion judges a first line that has no version, and what follows it. Servers take some
// such lines for HTTP/0.9. That has no headers, so it names no host, but Python and node obey them.
func readWithoutVersion(request []string, rest string) Greeting {
	if len(request) < 2 {
		return Plain
	}
	method, target := request[0], request[1]
	isPath := target[0] == '/' || strings.Contains(target, "://")
	switch {
	case isPath && (method == "GET" || len(request) == 2 && method == strings.ToUpper(method)):
		return Addressed
	case len(request) > 2 || !isPath && target[0] != '*' && !slices.Contains([]string{"get", "connect"}, lowerCase(method)):
		return Plain
	}
	// `GET key` is also a command of redis's, which waits for its reply. What comes next tells them apart.
	for _, line := range strings.SplitAfter(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(rest), "\n") {
		afterName := strings.TrimLeftFunc(line, func(r rune) bool { return '!' <= r && r <= '~' && r != ':' })
		switch {
		case line == "\n" || strings.HasPrefix(lowerCase(line), "host:"):
			return Addressed
		case afterName != "" && afterName[0] != ':' && line[0] != ' ' && line[0] != '\t' && !strings.HasPrefix(line, "From "):
			return Plain // no server reads headers beyond this line
		}
	}
	return Undecided
}

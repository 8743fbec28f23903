package state

// Addresses as other programs spell them, and how ixlab does.

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"ixlab/internal/tablefile/slip"
	"ixlab/pkg/label"
)

// ambiguous marks a number that may be a port, but is also how a named label is spelt in hex.
type ambiguous struct{ error }

func isPort(word string) bool {
	_, err := strconv.ParseUint(word, 10, 16)
	return err == nil && word[0] != '0'
}

// portAsLabel refuses a label that begins with what looks like the port of an
// address that has none. As hex it would label every port of the host.
func portAsLabel(places []Medium, written, spelled string, names *label.Names) error {
	words := strings.FieldsFunc(spelled, func(r rune) bool { return strings.ContainsRune(" \t,:", r) })
	if places[0].Path != "" || places[0].Port != 0 || len(words) == 0 || !isPort(words[0]) {
		return nil
	}
	l, notLabel := names.ParseLattice(spelled)
	if notLabel == nil && slices.ContainsFunc(words, func(word string) bool { return !isPort(word) }) {
		return nil // hex, such as 8000 0000
	}
	if strings.Contains(written, ":") && written[0] != '[' {
		written = "[" + written + "]"
	}
	advice := fmt.Sprintf("a port follows its host after a colon, as in %.80s:%s", written, words[0])
	if notLabel != nil {
		return errors.New(advice)
	}
	if name := names.Format(l); len(spelled) == 4 && slices.Contains(names.Words(), name) {
		return ambiguous{fmt.Errorf("%s is the label %s in hex, for every port; write %[2]s if that is meant; %s", spelled, name, advice)}
	}
	return fmt.Errorf("%s; for the label in hex, write %.80s 0000", advice, spelled)
}

// standsForRange reports whether a host is an address with x for some of its numbers.
func standsForRange(host string) bool {
	return strings.Count(host, ".") == 3 && strings.Trim(host, "0123456789.x*") == "" && strings.ContainsAny(host, "x*")
}

// foreignAddress says how to write an address that could not be read, if it can tell.
func foreignAddress(s string) error {
	words := strings.Fields(s)
	host, below, hasPath := strings.Cut(s, "/")
	first, last, _ := strings.Cut(s[strings.LastIndexByte(s, ':')+1:], "-")
	switch {
	case strings.HasPrefix(s, "unix:"):
		return fmt.Errorf("a socket is named by its path alone; write /%.80s", strings.TrimLeft(s[len("unix:"):], "/"))
	case strings.Contains(s, "://"):
		return notURL(s)
	case strings.HasPrefix(s, "~"):
		return errors.New("~ is not expanded here; write the socket's absolute path")
	case isPort(s):
		return fmt.Errorf("that is only a port; write localhost:%s for a service on this machine", s)
	case isPort(first) && isPort(last):
		return errors.New("there are no ranges of ports; give each a line, or a flag, of its own")
	case strings.HasPrefix(s, ":") && isPort(s[1:]):
		return fmt.Errorf("the host is missing; write localhost%s, or *%[1]s for every address", s)
	case strings.ContainsAny(s, ",;") && !strings.Contains(s, "{"):
		return errors.New("this is a list; give each host and port a line, or a flag, of its own")
	case len(words) > 1:
		return errors.New("it has white space; write HOST:PORT, and in a flag or profile HOST:PORT=LABEL")
	case hasPath && IsHostName(strings.ToLower(strings.Split(host, ":")[0])):
		return fmt.Errorf("a host is trusted whole, whatever the path /%.40s; write %.80s", below, host)
	case strings.HasPrefix(s, ".") && IsHostName(s[1:]):
		return fmt.Errorf("write *%.80s for the hosts under a domain", s)
	case strings.ContainsAny(s, "$%{'\"‘“‑–\u00a0"):
		return slip.InPath(s)
	}
	return nil
}

func notURL(s string) error {
	u, err := url.Parse(s)
	if err != nil || u.Host == "" {
		return errors.New("it is a URL; write only its host, as HOST or HOST:PORT")
	}
	host := u.Host
	if port := map[string]string{"http": ":80", "https": ":443", "ws": ":80", "wss": ":443", "ssh": ":22"}[u.Scheme]; u.Port() == "" {
		host += port
	}
	return fmt.Errorf("it is a URL, and a host is trusted whole; write %.80s", host)
}

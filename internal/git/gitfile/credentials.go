package gitfile

import (
	"regexp"
	"strings"
)

// WithoutCredentials returns a file of settings less what seems to be a credential. A URL loses its login,
// and any other such setting or comment gives way to a note. A text that has none is returned as it is.
func WithoutCredentials(text string) string {
	var (
		// An ssh URL's bare user name, as in ssh://git@host, is no secret. An http URL's may be a token.
		login = regexp.MustCompile(`(?i)(https?://)[^/\s"']*@|(://)[^/\s"']*:[^/\s"']*@`)
		name  = regexp.MustCompile(`token$|pass(?:word|wd|phrase)?$|secret|api-?key|access-?key|extraheader`)
		// This is a credential written out, as in a helper or an alias, and not one that a command or a variable gives.
		spelled = regexp.MustCompile(`(?i)(?:(?:token|pass(?:word|wd)?|secret|api[-_]?key)\s*=|authorization:\s*\w+\s|-token:)[\s\\"']*[^\s\\"'$` + "`]")
	)
	var kept strings.Builder
	changed := false
	for _, piece := range SplitConfig(text) {
		shown := login.ReplaceAllString(piece.Text, "$1$2")
		section, key, _ := strings.Cut(piece.Key, ".")
		value := shown // all of a comment
		if piece.Key != "" {
			_, value, _ = strings.Cut(shown, "=")
		}
		named := name.MatchString(key) && section != "alias" && piece.Key != "core.askpass"
		if !piece.IsHeader() && (named || spelled.MatchString(value) || key == "proxy" && strings.Contains(value, "@")) {
			shown = "# labsh has left out a line that seems to hold a credential\n"
		}
		changed = changed || shown != piece.Text
		kept.WriteString(shown)
	}
	if !changed {
		return text
	}
	return kept.String()
}

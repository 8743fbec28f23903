package profile

// The option login: a key that the agent has saved in a file of the user's.

import (
	"fmt"
	"os"
	"regexp"
	"strings"

	"github.com/tidwall/gjson"
	"github.com/tidwall/jsonc"
)

// A Login is one word of the option, FILE.json#FIELD=VARIABLE. The key in that field may go wherever the variable's may.
type Login struct{ Path, Field, Variable string }

func parseLogin(word string) (Login, error) {
	m := regexp.MustCompile(`^(~?/.*\.json)#([\w.-]+)=([A-Za-z_]\w*)$`).FindStringSubmatch(word)
	if m == nil {
		return Login{}, fmt.Errorf("%.60q is not ~/FILE.json#FIELD=VARIABLE", word)
	}
	return Login{m[1], m[2], m[3]}, nil
}

// Logins returns them with absolute paths, less those that the user hides.
func (p *Profile) Logins(s Site) (logins []Login) {
	for _, word := range p.Values("login") {
		login, _ := parseLogin(word) // Load has checked it
		if login.Path, _ = s.Abs(login.Path); login.Path != "" && !p.UserHides(s, login.Path) {
			logins = append(logins, login)
		}
	}
	return logins
}

// KeyIn returns the key that the file at a path has in the login's field, or "".
func (l Login) KeyIn(path string) string {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return ""
	}
	text, _ := os.ReadFile(path) // what labsh cannot read, the session cannot
	return strings.TrimSpace(gjson.GetBytes(jsonc.ToJSON(text), l.Field).Str)
}

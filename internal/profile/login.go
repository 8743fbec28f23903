package profile

// The options about fields in an agent's files: login, for a key that it has saved, and force.

import (
	"bytes"
	"fmt"
	"os"
	"regexp"
	"strings"

	"github.com/joho/godotenv"
	"github.com/tidwall/gjson"
	"github.com/tidwall/jsonc"

	"ixlab/internal/home/setting"
)

// A Login is one word of the option, FILE#FIELD=VARIABLE. The key in that field may go wherever the variable's may.
type Login struct{ Path, Field, Variable string }

func parseLogin(word string) (Login, error) {
	m := regexp.MustCompile(`^(~?/.*\.(?:json|env))#([\w.-]+)=([A-Za-z_]\w*)$`).FindStringSubmatch(word)
	if m == nil {
		return Login{}, fmt.Errorf("%.60q is not ~/FILE#FIELD=VARIABLE, with a file in .json or .env", word)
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

// IsDotenv reports whether the file is one of variables. Its key is given to the session as the variable, so it need not be seen.
func (l Login) IsDotenv() bool { return strings.HasSuffix(l.Path, ".env") }

// KeyIn returns the key that the file at a path has in the login's field, or "".
func (l Login) KeyIn(path string) string {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return ""
	}
	text, _ := os.ReadFile(path) // what labsh cannot read, the session cannot
	if text = bytes.TrimPrefix(text, []byte("\ufeff")); l.IsDotenv() {
		values, _ := godotenv.UnmarshalBytes(text) // the agent then says that it has no key
		return strings.TrimSpace(values[l.Field])
	}
	return strings.TrimSpace(gjson.GetBytes(jsonc.ToJSON(text), l.Field).Str)
}

// Forced returns the settings of force with absolute paths, less those in files that the user hides.
func (p *Profile) Forced(s Site) (forced []setting.Setting) {
	for _, word := range p.Values("force") {
		f, _ := setting.Parse(word) // Load has checked it
		if f.Path, _ = s.Abs(f.Path); f.Path != "" && !p.UserHides(s, f.Path) {
			forced = append(forced, f)
		}
	}
	return forced
}

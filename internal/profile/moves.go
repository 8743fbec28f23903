package profile

// The option moves: an agent's files are not at their usual paths if the user has set CODEX_HOME or the like.

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
)

func checkMove(word string) error {
	if !regexp.MustCompile(`^[A-Za-z_]\w*=~/.`).MatchString(word) {
		return fmt.Errorf("%.40q is not VARIABLE=~/PATH", word)
	}
	return nil
}

// Move applies each VARIABLE=PATH whose variable is set, to the paths of see, keep, model, login and force, and passes the variable.
// With a final slash PATH is the directory that the variable replaces. Without one it moves into the variable's directory.
func (p *Profile) Move(s Site, getenv func(name string) string) (warnings []error) {
	warned := map[string]bool{}
	for _, move := range p.Options["moves"] {
		variable, from, _ := strings.Cut(move.Value, "=")
		dir := getenv(variable)
		if dir == "" || warned[variable] {
			continue
		}
		if real := follow(filepath.Clean(dir)); !filepath.IsAbs(dir) || Within(real, s.Start) || !Within(real, s.Home) && !Within(real, "/tmp") {
			warned[variable] = true
			warnings = append(warnings, fmt.Errorf("%s does not pass, since it is not an absolute path in the home directory and outside the project; the agent has the files of %s", variable, from))
			continue
		}
		p.Set("env", variable, move.Origin)
		from, replaced := strings.CutSuffix(from, "/")
		if dir = filepath.Clean(dir); !replaced {
			dir = filepath.Join(dir, filepath.Base(from))
		}
		for _, option := range []string{"see", "keep", "model", "login", "force"} {
			for i, setting := range p.Options[option] {
				rest, found := strings.CutPrefix(setting.Value, from)
				if found && (rest == "" || rest[0] == '/' || rest[0] == '#') && !strings.HasPrefix(setting.Origin, "--") {
					p.Options[option][i].Value = dir + rest
				}
			}
		}
	}
	return warnings
}

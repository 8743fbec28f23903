// Package setting changes one value in the text of a JSON or TOML file, and leaves the rest as it is.
package setting

import (
	"encoding/json"
	"fmt"
	"regexp"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/tidwall/gjson"
	"github.com/tidwall/jsonc"
	"github.com/tidwall/sjson"
)

// A Setting is one word of a profile's option force.
type Setting struct {
	Path, Field, Value string
	IfPresent          bool // a file that lacks the field stays as it is
}

// Parse reads FILE#FIELD=VALUE, or FILE#FIELD?=VALUE.
func Parse(word string) (Setting, error) {
	m := regexp.MustCompile(`^(~?/.*\.(?:json|toml))#([\w-]+(?:\.[\w-]+)*)(\??)=(true|false|-?\d+|"[ !#-\[\]-~]*")$`).FindStringSubmatch(word)
	if m == nil || !json.Valid([]byte(m[4])) {
		return Setting{}, fmt.Errorf(`%.80q is not ~/FILE#FIELD=VALUE, with a file in .json or .toml, and a value that is true, false, a number or "text"`, word)
	}
	s := Setting{Path: m[1], Field: m[2], IfPresent: m[3] != "", Value: m[4]}
	if s.isTOML() && strings.Contains(s.Field, ".") {
		return s, fmt.Errorf("%.80q: in TOML only a field at the top can be set", word)
	}
	return s, nil
}

func (s Setting) isTOML() bool { return strings.HasSuffix(s.Path, ".toml") }

// In returns text with the setting. Text that cannot be parsed is returned as it is, for its own program to report.
func (s Setting) In(text string) string {
	if s.isTOML() {
		return s.inTOML(text)
	}
	plain := string(jsonc.ToJSON([]byte(strings.TrimPrefix(text, "\ufeff"))))
	old := gjson.Get(plain, s.Field)
	changed, err := sjson.SetRaw(plain, s.Field, s.Value)
	if old.Raw == s.Value || s.IfPresent && !old.Exists() || text != "" && !gjson.Valid(plain) || err != nil {
		return text
	}
	return changed
}

func (s Setting) inTOML(text string) string {
	plain, line := strings.TrimPrefix(text, "\ufeff"), s.Field+" = "+s.Value
	present, err := s.isAtTop(plain)
	if err != nil || !present && s.IfPresent {
		return text
	} else if !present {
		return line + "\n" + plain
	}
	// A table or a long string may have such a line too. The one at the top is the one without which the field is gone.
	for _, at := range regexp.MustCompile(`(?m)^[ \t]*["']?`+s.Field+`["']?[ \t]*=[^\r\n]*`).FindAllStringIndex(plain, -1) {
		if present, err := s.isAtTop(plain[:at[0]] + plain[at[1]:]); err == nil && !present {
			return plain[:at[0]] + line + plain[at[1]:]
		}
	}
	return text
}

func (s Setting) isAtTop(text string) (bool, error) {
	var top map[string]any
	err := toml.Unmarshal([]byte(text), &top)
	return top[s.Field] != nil, err
}

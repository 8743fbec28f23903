package slip

import (
	"os"
	"path"
	"strings"
	"testing"

	"ixlab/internal/tablefile/pattern"
)

var foreign = map[string][]string{
	"write ~/x":                {"$HOME/x", "${HOME}/x", `%USERPROFILE%\x`, "%HOME%/x", "$home/x", "!$HOME/x", "%h/x", "@{HOME}/x", `$env:USERPROFILE\x`},
	"profile ./x":              {"$PWD/x", "$(pwd)/x", "`pwd`/x"},
	"variables are not":        {"$XDG_CONFIG_HOME/gh", "/home/$USER/.ssh", "~/$dir/x", "key.$USER", "$USER.key", "${A:-b}", "%APPDATA%/x", "/home/<user>/x", "$HOME"},
	"each of *.pem and *.key":  {"*.{pem,key}"},
	"braces are not":           {"~/.{ssh,aws}", "log{1..3}", "{a,{b,c}}", "key{,.pub}", "*.{pem}", "*.{pem,"},
	`write "notes"`:            {"'notes'", "“notes”", "‘notes’", "„notes“", "«notes»", "!'notes'", `"notes"`},
	"straight double quotes":   {`~/"my`, "./'a'", `notes"`},
	"not a regular expression": {`.*\.pem`, `\.pem$`, "^secret", "key.+", "id[0-9]+", "[0-9]{3}", "dir(/.*)?", ".*secret.*", "(?i)key"},
	"no alternatives":          {"*.@(pem|key)", "!(public)", "+(a)", "*.(pem|key)", "a|b", "key?(.bak)"},
	"one character":            {"*.[pem,key]", "*.[pem|key]", "log[1-10]"},
	"a backslash":              {`conf\keys`, `C:\keys`, "C:/keys", `.\.env`, `key\d`, `conf\*.key`, `conf\*`},
	"a list":                   {"a.key,b.key", "*.pem,*.key", "a,", "a.key, b.key", ".env;.npmrc", "/a:/b", "~/a:~/b", "./f:"},
	"a URL":                    {"file:///srv/x"},
	"**":                       {"./...", "./**.key", "/srv/…/x"},
	"white space":              {" notes", "notes ", "a /b"},
	"word processor":           {"api–key", "id‑1", "*—old"},
	"invisible":                {"my\u00a0notes", "sec\u00adret", "\u202a/srv/x"},
	"only looks like":          {"～/x", "∗.key"},
	"is empty":                 {"[z-a]"},
}

func TestForeignSpellingsAreRefusedWithTheRightOne(t *testing.T) {
	for advice, texts := range foreign {
		for _, text := range texts {
			if _, err := Parse(text, "/nonexistent", "/nonexistent"); err == nil || !strings.Contains(err.Error(), advice) {
				t.Errorf("%s: got %v, want %q", text, err, advice)
			}
		}
	}
}

func TestRealNamesPass(t *testing.T) {
	for _, text := range []string{
		".env.*", "~/.*", ".*.swp", ".*_history", "**.key", "./**/*.key", "/a/**", "secret.*", "[^a].key", "[!a].key", "[a,b].key", "[0-9][0-9]",
		"bob's notes", "Smith, John", "*,v", "report (1).pdf", "*(1).pdf", "(auth)/+page.svelte", "c++", "Outer$Inner.class", "$RECYCLE.BIN", "routes/$id.tsx",
		"{{cookiecutter.name}}", "100%", "a%20b%20c", "caf%C3%A9%20", "12:30.log", "2020–2021", "café/日本語", "a@b", "#x", `\{a\,b\}`, `\$HOME`, `\'a\'`, `a\.key`, "!.env/",
	} {
		if _, err := Parse(text, "/nonexistent", "/nonexistent"); err != nil {
			t.Errorf("%s: %v", text, err)
		}
	}
}

func TestWhatExistsIsNotForeign(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"{a,b}", "'notes'", "$HOME"} {
		texts := []string{name, "./" + name + "/*.key", "~/" + name, dir + "/" + name + "/new"}
		for _, text := range texts {
			if InPattern(text, dir, dir) == nil {
				t.Errorf("%s passes before it exists", text)
			}
		}
		if err := os.Mkdir(dir+"/"+name, 0o700); err != nil {
			t.Fatal(err)
		}
		for _, text := range texts {
			if err := InPattern(text, dir, dir); err != nil {
				t.Errorf("%s: %v", text, err)
			}
		}
		if InPattern(name+"/*.{pem,key}", dir, dir) == nil {
			t.Errorf("a slip below %s passes", name)
		}
	}
}

// Whatever a file is called, the spelling that a refusal suggests names just that file.
func FuzzSpell(f *testing.F) {
	for _, texts := range foreign {
		for _, text := range texts {
			f.Add(text)
		}
	}
	f.Fuzz(func(t *testing.T, name string) {
		_, _ = Parse(name, "", "") // it must not panic
		file := path.Clean("/nonexistent/" + name)
		if !strings.HasPrefix(file, "/nonexistent/") {
			return
		}
		for _, text := range []string{Spell(file), "./" + Spell(file[1:])} {
			if p, err := Parse(text, "", "/"); err != nil || !p.Literal() || p.Root != file {
				t.Fatalf("%q is spelt %q, which reads as %+v, %v", file, text, p, err)
			}
		}
		if p, err := pattern.Parse(pattern.Quote(file), "", ""); err != nil || p.Root != file {
			t.Fatalf("%q is quoted as %q, %v", file, p.Root, err)
		}
	})
}

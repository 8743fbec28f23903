package mask

import "testing"

func TestNpmrcShowsNoPartOfALogin(t *testing.T) {
	for line, want := range map[string]string{
		"proxy=http://me:hunter#2@proxy:3128":       "proxy=http://proxy:3128",
		"https-proxy = me:hunter2@proxy:3128":       "https-proxy=proxy:3128",
		"@a:registry='https://me:hunter;2'@r/npm/'": "@a:registry=https://r/npm/",
		"registry=https://r/ ; ask me@example.com":  "registry=https://r/",
		"email=me@example.com":                      "email=me@example.com",
	} {
		if got, _ := Npmrc(line, "", nil); got != want+"\n" {
			t.Errorf("%q becomes %q, want %q", line, got, want)
		}
	}
}

package setting

import "testing"

func TestIn(t *testing.T) {
	for _, c := range []struct{ word, text, want string }{
		{`~/a.toml#m="off"`, "", "m = \"off\"\n"},
		{`~/a.toml#m="off"`, "\ufeff# mine\r\n[t]\r\nm = 1\r\n", "m = \"off\"\n# mine\r\n[t]\r\nm = 1\r\n"},
		{`~/a.toml#m="off"`, "s = '''\nm = 1\n'''\n 'm'='on' # c\r\n", "s = '''\nm = 1\n'''\nm = \"off\"\r\n"},
		{`~/a.toml#m?=false`, "n = 1\n", "n = 1\n"},
		{`~/a.toml#m=false`, "broken", "broken"},
		{`~/a.json#a.b=1`, "", `{"a":{"b":1}}`},
		{`~/a.json#a.b?=false`, `{"a": {"b": true}}`, `{"a": {"b": false}}`},
		{`~/a.json#a.b?=false`, "{} // mine", "{} // mine"},
		{`~/a.json#a=false`, `{"a": tru`, `{"a": tru`},
	} {
		s, err := Parse(c.word)
		if got := s.In(c.text); err != nil || got != c.want || s.In(got) != got {
			t.Errorf("%s in %q: got %q and %v, want %q", c.word, c.text, got, err, c.want)
		}
	}
}

func TestFaults(t *testing.T) {
	for _, word := range []string{"~/a.yaml#a=1", "a.json#a=1", "~/a.json#a=off", "~/a.json#=1", "~/a.toml#a.b=1", "~/a.json#a=01"} {
		if _, err := Parse(word); err == nil {
			t.Errorf("%s was taken", word)
		}
	}
}

package state

import (
	"net/netip"
	"os"
	"testing"

	"ixlab/test/testenv"
)

func TestMisreadLinesAreRefused(t *testing.T) {
	for _, c := range []struct{ table, text, advice string }{
		{"media", "127.0.0.1 8080", "as in 127.0.0.1:8080; for the label in hex, write 8080 0000"},
		{"media", "db.test 5432 secret", "as in db.test:5432"},
		{"media", "::1 443 accepts=secret", "as in [::1]:443"},
		{"media", "10.0.0.0/8 80 443", "as in 10.0.0.0/8:80"},
		{"media", "db.test accepts=443", "as in db.test:443"},
		{"media", "::1:8080 secret", "write [::1]:8080"},
		{"media", "listen 3000-3010", "no ranges of ports"},
		{"media", "192.168.1.x secret", "as a prefix"},
		{"media", "https://a.test/v1 secret", "write a.test:443"},
		{"media", "a.test,b.test secret", "a list"},
		{"media", "unix:///run/a.sock public", "write /run/a.sock"},
		{"media", "$XDG_RUNTIME_DIR/bus public", "variables"},
		{"media", "'/run/a b' public", `write "/run/a b"`},
		{"media", "listen 3000 secret", "write listen 3000 accepts=LABEL"},
		{"media", "Listen 127.0.0.1 3000", "as in 127.0.0.1:3000"},
		{"mounts", "$HOME/x ceiling=public", "variables"},
		{"mounts", "“/a b” ceiling=public", `write "/a b"`},
		{"paths", "*.{pem,key} label=secret", "each of *.pem and *.key"},
		{"paths", "‘my notes’ label=secret", `write "my notes"`},
		{"clearances", "'root' public", `write "root"`},
		{"config", "relabel-script = 'veto'", `write "veto"`},
		{"config", "relabel-script = ~/veto", "not expanded"},
		{"names", "Include=$HOME/names", "variables"},
	} {
		_, err := openWith(t, c.table, "\n"+c.text)
		wantError(t, err, c.table+":2: ")
		wantError(t, err, c.advice)
	}
}

func TestDoubtfulLinesGetAWarning(t *testing.T) {
	for _, c := range []struct{ table, text, advice string }{
		{"media", "127.0.0.1 8000", "is the label internal in hex"},
		{"media", "127.0.0.1:80 443", "in hex, 4430"},
		{"mounts", "/nonexistent/{a,b} ceiling=public", "braces are not expanded"},
		{"paths", "x label=3", "in hex, 3000"},
		{"paths", "/dev/null/ label=secret", "only a directory"},
		{"clearances", "70001 2 upgrade", "in hex, 2000"},
	} {
		warnings := newDir(t, c.table, c.text).Warnings()
		if len(warnings) != 1 {
			t.Fatalf("%s: the warnings are %v", c.text, warnings)
		}
		wantError(t, warnings[0], c.table+":1: ")
		wantError(t, warnings[0], c.advice)
	}
}

func TestHexLabelsCanStillBeSpelt(t *testing.T) {
	d := newDir(t, "media", "10.0.0.1 8080 0000\n10.0.0.2:80 8080\n10.0.0.3 e000\n10.0.0.4 0800\nlisten 80 Accepts = pii")
	for address, want := range map[string]string{"10.0.0.1:1": "8080", "10.0.0.2:80": "8080", "10.0.0.3:1": "e000", "10.0.0.4:1": "0800"} {
		if got := d.AddressLabel(netip.MustParseAddrPort(address)); got != testenv.Full(want).Label {
			t.Errorf("%s is %v", address, got)
		}
	}
	if d.Warnings() != nil {
		t.Errorf("the warnings are %v", d.Warnings())
	}
}

func TestOddNamesCanBeLabelled(t *testing.T) {
	dir := canonical(t.TempDir())
	for _, name := range []string{"{a,b}", "[id].tsx"} {
		testenv.OK(t, os.WriteFile(dir+"/"+name, nil, 0o600))
	}
	d := newDir(t, "paths", dir+"/{a,b} label=secret\n"+dir+"/[id].tsx label=secret\n"+`\'later\' label=secret`)
	for name, want := range map[string]string{"{a,b}": "secret", "a": "public", "[id].tsx": "secret", "i.tsx": "secret", "'later'": "secret", "later": "public"} {
		if got := d.PlaceOf(dir+"/"+name, false).Floor; got != testenv.Full(want).Label {
			t.Errorf("%s is %v, want %s", name, got, want)
		}
	}
}

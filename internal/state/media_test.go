package state

import (
	"net/netip"
	"strings"
	"testing"

	"ixlab/internal/tablefile"
	"ixlab/test/testenv"
)

func TestStandings(t *testing.T) {
	d := newDir(t, "media", `
		*.example.com internal accepts=secret
		API.example.com.:443 accepts=credentials
		10.0.0.0/8 accepts=pii
		10.0.0.1 public
		10.0.0.2 NO
		listen 3000 accepts=secret
		listen 0.0.0.0:4000 accepts=pii`)
	n := &Network{Allow: append(testenv.Must(ParseAllow("db.example.com=phi", nil)), testenv.Must(ParseAllow("10.0.0.2=pii", nil))...)}
	at := netip.MustParseAddrPort
	for i, c := range []struct {
		got  Standing
		want string
	}{
		{d.HostStanding(n, "api.example.com", 443), "public credentials"},
		{d.HostStanding(n, "api.example.com", 80), "internal secret"},
		{d.HostStanding(n, "db.example.com", 80), "internal secret,phi"},
		{d.HostStanding(n, "example.com", 80), ""},
		{d.HostStanding(n, "badexample.com", 80), ""},
		{d.AddressStanding(n, at("[::ffff:10.1.1.1]:80")), "public pii"},
		{d.AddressStanding(n, at("10.0.0.1:80")), "public public"},
		{d.AddressStanding(n, at("10.0.0.2:80")), "NO public"},
		{d.ListenStanding(n, at("[::1]:3000")), "public secret"},
		{d.ListenStanding(n, at("0.0.0.0:3000")), ""},
		{d.ListenStanding(n, at("[::]:4000")), "public pii"},
	} {
		var want Standing
		if l, accepts, listed := strings.Cut(c.want, " "); listed {
			want = Standing{testenv.Label(l), testenv.Label(accepts), true}
		}
		if c.got != want {
			t.Errorf("case %d: got %+v, want %q", i, c.got, c.want)
		}
	}
}

func TestBadMediaLines(t *testing.T) {
	for text, want := range map[string]string{
		"api.test accepts=":             "expected a label",
		"api.test NO accepts=secret":    "accepts nothing",
		"api.*.test secret":             "expected a host name",
		"10.0.0.256 secret":             "expected a host name",
		"listen 3000 secret":            "ends with accepts=",
		"listen api.test:80":            "numeric address",
		"/dev/null accepts=secret":      "for sockets and addresses",
		"a.test secret\nA.test. public": "another label",
	} {
		var lines []tablefile.Line
		for line := range strings.SplitSeq(text, "\n") {
			lines = append(lines, tablefile.Line{Text: line})
		}
		if err := new(Dir).parseMedia(table{"media", lines}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

package secret

import (
	"slices"
	"strings"
	"testing"
)

func TestRuleAllows(t *testing.T) {
	for rule, requests := range map[string]map[string]bool{
		"GET,HEAD api.test/v1/*": {
			"GET /v1/a": true, "HEAD /v1/a/b": true, "GET /%761/a": true, "GET /v1/a%2Fb": true, "GET /v1/a/": true, "GET /v1/.well-known": true,
			"POST /v1/a": false, "get /v1/a": false, "GET /v1": false, "GET /v1x/a": false, "GET /V1/a": false, "GET //v1/a": false, "GET *": false,
			"GET /v1/../a": false, "GET /v1/%2E%2e/a": false, "GET /v1/..%2fa": false, "GET /v1/%252e%252e/a": false,
			"GET /v1/..;x/a": false, "GET /v1/..%5Ca": false, "GET /v1/a%00": false, "GET /v1/%zz": false,
		},
		"post api.test/v1/*/pay": {"POST /v1/a/pay": true, "POST /v1/a/b/pay": false, "POST /v1/a%2Fb/pay": false, "POST /v1/a%3F/pay": false, "POST /v1/a/pay/b": false},
		"GET, PUT api.test/":     {"PUT /": true, "GET /a": false},
		"* api.test":             {"DELETE /a/../b": true},
	} {
		r, err := ParseRule(rule)
		if err != nil {
			t.Fatal(err)
		}
		for request, want := range requests {
			if method, path, _ := strings.Cut(request, " "); r.Allows(method, path) != want {
				t.Errorf("%q allows %q: %v", rule, request, !want)
			}
		}
	}
}

func TestHosts(t *testing.T) {
	for text, want := range map[string]string{
		"API.Test.": "api.test", "api.test:8443": "api.test:8443", "[::1]:80": "[::1]:80", "::1": "[::1]", "::ffff:10.0.0.1": "10.0.0.1",
		"": "", "api.test:": "", "api.test:0": "", "0.0.0.0": "", "a b": "", "me@api.test": "", "api.test/v1": "", "\u212a.test": "", "8080": "",
	} {
		if h, err := ParseHost(text); h.String() != want || (err == nil) != (want != "") {
			t.Errorf("%q is %q, %v; want %q", text, h, err, want)
		}
	}
}

func TestStandIns(t *testing.T) {
	const value = "sk-ant-api03-Zq7Real4Value9Kx2Wm5Zq7Real4Value9"
	standIn := NewStandIn(value)
	if !strings.HasPrefix(standIn, "sk-ant-api03-") || len(standIn) != len(value) || standIn == NewStandIn(value) {
		t.Errorf("the stand-in is %q", standIn)
	}
	if !IsStandIn(standIn) || !IsStandIn("https://me:"+BlindStandIn("x", "seed")+"@db") || IsStandIn(value) || IsStandIn(strings.Repeat("a", 32)) {
		t.Error("the checksum does not tell stand-ins from values")
	}
	if BlindStandIn("no", "seed") != BlindStandIn("a long password", "seed") {
		t.Error("a blind stand-in depends on its value")
	}
}

func TestConceal(t *testing.T) {
	keys := []Key{
		{Name: "A", Value: []byte("12345678"), StandIn: []byte("a")}, {Name: "B", Value: []byte("x12345678"), StandIn: []byte("b")},
		{Name: "C", Value: []byte("bin"), StandIn: []byte("c")},
	}
	got := Conceal([]string{"A=12345678", "URL=u:x12345678@h", "C=bin", "PATH=/bin"}, keys)
	if want := []string{"A=a", "URL=u:b@h", "C=c", "PATH=/bin"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

package broker

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/iotest"

	"ixlab/internal/secret"
)

const value, standIn = "sk-Zq7Real4Value9Kx2", "sk-aaaaaaaaaaaaaaaaa"

var keys = []secret.Key{{Name: "KEY", Value: []byte(value), StandIn: []byte(standIn)}}

func TestValueIsTakenOutWhereverTheBodyIsCut(t *testing.T) {
	text := "sk-sk-Zq" + value + value + " s"
	want := strings.ReplaceAll(text, value, standIn)
	bodies := []io.Reader{iotest.OneByteReader(strings.NewReader(text))}
	for cut := range len(text) {
		bodies = append(bodies, io.MultiReader(strings.NewReader(text[:cut]), strings.NewReader(text[cut:])))
	}
	for i, body := range bodies {
		guessed.Store(false)
		if got, err := io.ReadAll(&scrubbedBody{scrubber: newScrubber(keys), from: body}); string(got) != want || err != nil {
			t.Errorf("cut %d: got %q, %v", i-1, got, err)
		}
	}
}

func TestValueIsFoundAtEveryOffset(t *testing.T) {
	s := newScrubber(append([]secret.Key{{Value: []byte("long-" + value + "-and-longer"), StandIn: []byte("b")}}, keys...))
	for offset := range 100 {
		text := []byte(strings.Repeat(".", offset) + value + " long-" + value + "-and-longer " + encodeBasic(strings.Repeat(":", offset%3)+value))
		s.clean(text)
		token, _ := base64.StdEncoding.DecodeString(string(text[bytes.LastIndexByte(text, ' ')+1:]))
		if all := string(text) + string(token); strings.Contains(all, "Real") || strings.Contains(all, "longer") || token == nil {
			t.Errorf("at %d: %q", offset, all)
		}
	}
}

func TestValueIsTakenOutAsOtherLanguagesEscapeIt(t *testing.T) {
	s := newScrubber([]secret.Key{{Value: []byte("Real/4+Va~&é=="), StandIn: []byte("standinstandin2")}})
	for encoder, spelling := range map[string]string{
		"Python's quote": "Real/4%2BVa~%26%C3%A9%3D%3D",
		"URLEncoder":     "Real%2F4%2BVa%7E%26%C3%A9%3D%3D",
		"UrlEncode":      "Real%2f4%2bVa%7e%26%c3%a9%3d%3d",
		"Go's JSON":      `Real/4+Va~\u0026é==`,
		"Gson":           `Real/4+Va~\u0026é\u003d\u003d`,
		".NET's JSON":    `Real/4\u002BVa~\u0026\u00E9==`,
		"PHP's JSON":     `Real\/4+Va~&\u00e9==`,
	} {
		text := []byte("<" + spelling + ">")
		if s.clean(text); bytes.Contains(text, []byte("Real")) {
			t.Errorf("from %s the program gets %s", encoder, text)
		}
	}
}

func TestBrokenResponseGivesNoPartOfAValue(t *testing.T) {
	body := io.MultiReader(strings.NewReader("key "+value[:len(value)-1]), iotest.ErrReader(io.ErrUnexpectedEOF))
	if got, _ := io.ReadAll(&scrubbedBody{scrubber: newScrubber(keys), from: body}); string(got) != "key " {
		t.Errorf("got %q", got)
	}
}

func TestValueIsTakenOutAcrossFrames(t *testing.T) {
	frame := func(first byte, payload string) string { return string([]byte{first, byte(len(payload))}) + payload }
	const text, continued, ping = 1, 0, finalBit | 9
	sent := frame(text, "a "+value[:9]) + frame(ping, value) + frame(finalBit|continued, value[9:])
	conn := struct {
		io.Reader
		io.WriteCloser
	}{Reader: strings.NewReader(sent)}
	got, _ := io.ReadAll(&webSocket{ReadWriteCloser: conn, scrubber: newScrubber(keys)})
	if want := frame(text, "a ") + frame(ping, standIn) + frame(finalBit|continued, standIn); string(got) != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestValueGoesOnlyIntoAuthenticationHeaders(t *testing.T) {
	for name, want := range map[string]bool{
		"Authorization": true, "X-Api-Key": true, "Api-Key": true, "X-Goog-Api-Key": true, "Private-Token": true, "X-Auth-Token": true,
		"Cookie": false, "User-Agent": false, "Referer": false, "Proxy-Authorization": false, "X-Amz-Meta-Api-Key": false, "Idempotency-Key": false,
	} {
		out, used, _ := withValues(http.Header{name: {"Bearer " + standIn}}, keys)
		if got := out.Get(name) == "Bearer "+value; got != want || (used != nil) != want {
			t.Errorf("%s is sent as %q", name, out.Get(name))
		}
	}
}

func TestAuthorityIsConstrainedToItsNames(t *testing.T) {
	certificates := map[string]*tls.Certificate{}
	authority, err := certify([]string{"api.test"}, certificates)
	roots := x509.NewCertPool()
	if err != nil || !roots.AppendCertsFromPEM(authority) || bytes.Contains(authority, []byte("PRIVATE")) {
		t.Fatalf("the authority is %q, %v", authority, err)
	}
	leaf, err := x509.ParseCertificate(certificates["api.test"].Certificate[0])
	if err != nil {
		t.Fatal(err)
	}
	chains, err := leaf.Verify(x509.VerifyOptions{Roots: roots, DNSName: "api.test"})
	if err != nil {
		t.Fatal(err)
	}
	if ca := chains[0][1]; strings.Join(ca.PermittedDNSDomains, ",") != "api.test" || !ca.PermittedDNSDomainsCritical || len(ca.PermittedIPRanges) != 1 {
		t.Errorf("it may vouch for %q and %v", ca.PermittedDNSDomains, ca.PermittedIPRanges)
	}
}

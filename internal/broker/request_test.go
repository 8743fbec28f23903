package broker

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
)

func TestProgramsForwardingHeadersArriveUnlessTheyNameAHost(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, r.Header["X-Forwarded-For"], r.Header["X-Forwarded-Proto"], r.Header["X-Forwarded-Host"], r.Header["Forwarded"])
	}))
	defer server.Close()
	r, w := httptest.NewRequest(http.MethodGet, server.URL, nil), httptest.NewRecorder()
	r.Header = http.Header{"X-Forwarded-For": {"192.0.2.1"}, "X-Forwarded-Proto": {"https"}, "X-Forwarded-Host": {"other"}, "Forwarded": {"host=other"}}
	new(caller).forwarder(server.Client().Transport, "", func(*http.Request) {}).ServeHTTP(w, r)
	if got := w.Body.String(); got != "[192.0.2.1] [https] [] []" {
		t.Errorf("the server got %s", got)
	}
}

func TestStandInIsNoticedInAPath(t *testing.T) {
	if got := misplaced(httptest.NewRequest(http.MethodGet, "/bot"+standIn+"/getMe", nil), keys); got != "KEY" {
		t.Errorf("got %q", got)
	}
}

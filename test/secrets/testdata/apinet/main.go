// Command apinet runs a command on a network of its own, with an API that wants a key.
//
// The API answers HTTPS at 443 and 8443, and HTTP at 80 and 8080, on every address. api.test and
// other.test share an address, and far.test has its own. Nobody vouches for the certificate at 444.
// A proxy listens at 127.0.0.1:3128, and it alone knows inner.test. api.log has a line for each
// request, which ends in "key" if the key was anywhere in its head, and otherwise in "-".
package main

import (
	"compress/gzip"
	"crypto/tls"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/cgi"
	"net/http/httputil"
	"os"
	"os/exec"
	"strings"
	"time"

	"golang.org/x/net/websocket"

	"ixlab/test/realagents/mockmodel"
	"ixlab/test/testenv/mocknet"
)

// key is made up, and is in two parts so that a search of files does not find it here.
var key = strings.ReplaceAll("sk-live0Zq7Real4 Value9Kx2Wm5", " ", "")

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal("apinet: ", err)
	}
	return v
}

func main() {
	here := must(os.Getwd())
	mocknet.Enter(here)
	record := must(os.Create("api.log"))
	hosts := []string{"api.test", "other.test", "far.test", "inner.test", "localhost"}
	trusted, authority, err := mockmodel.TLS(hosts...)
	must(0, err)
	unknown, _, err := mockmodel.TLS(hosts...)
	must(0, err)
	ca := here + "/ca.pem"
	must(0, os.WriteFile(ca, authority, 0o644))
	for port, config := range map[string]*tls.Config{"443": trusted, "8443": trusted, "444": unknown, "80": nil, "8080": nil} {
		l := must(net.Listen("tcp", ":"+port))
		s := &http.Server{Handler: api{record, here}, TLSConfig: config.Clone(), ErrorLog: log.New(io.Discard, "", 0)}
		if config == nil {
			go func() { log.Fatal(s.Serve(l)) }()
		} else {
			go func() { log.Fatal(s.ServeTLS(l, "", "")) }()
		}
	}
	l := must(net.Listen("tcp", "127.0.0.1:3128"))
	go func() { log.Fatal(http.Serve(l, proxy{record})) }()

	cmd := exec.Command(os.Args[1], os.Args[2:]...)
	cmd.Env = append(os.Environ(), "SSL_CERT_FILE="+ca, "CURL_CA_BUNDLE="+ca, "NODE_EXTRA_CA_CERTS="+ca, "GIT_SSL_CAINFO="+ca)
	mocknet.Finish(cmd)
}

type api struct {
	record io.Writer
	dir    string // has the git repositories
}

func (a api) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	_, password, _ := r.BasicAuth()
	head := string(must(httputil.DumpRequest(r, false))) + password + "\n"
	mark := "-"
	if strings.Contains(head, key) {
		mark = "key"
	}
	fmt.Fprintln(a.record, r.Host, r.Method, strings.ReplaceAll(r.RequestURI, key, "KEY"), mark)
	if r.Header.Get("Authorization") != "Bearer "+key && r.Header.Get("X-Api-Key") != key && password != key {
		w.Header().Set("WWW-Authenticate", "Basic realm=api")
		http.Error(w, "wrong key", http.StatusUnauthorized)
		return
	}
	flush := w.(http.Flusher).Flush
	switch path := r.URL.Path; {
	case strings.Contains(path, ".git/"):
		backend := cgi.Handler{Path: must(exec.LookPath("git")), Args: []string{"http-backend"},
			Env: []string{"GIT_PROJECT_ROOT=" + a.dir, "GIT_HTTP_EXPORT_ALL=1", "REMOTE_USER=dev"}}
		backend.ServeHTTP(w, r)
	case path == "/-/whoami":
		fmt.Fprintln(w, `{"username":"welcome"}`)
	case path == "/redirect":
		http.Redirect(w, r, r.FormValue("to"), http.StatusTemporaryRedirect)
	case path == "/echo":
		w.Header().Set("X-Echo", r.Header.Get("Authorization"))
		w.Header().Set("X-"+key, "in a name")
		w.WriteHeader(http.StatusEarlyHints)
		w.Header().Set("Trailer", "X-Late")
		fmt.Fprint(w, head)
		w.Header().Set("X-Late", key)
	case path == "/gzip":
		w.Header().Set("Content-Encoding", "gzip")
		z := gzip.NewWriter(w)
		fmt.Fprint(z, head)
		z.Close()
	case path == "/brotli":
		w.Header().Set("Content-Encoding", "br")
		fmt.Fprint(w, head)
	case path == "/slow":
		for _, c := range "you sent " + key + "\n" {
			fmt.Fprintf(w, "%c", c)
			flush()
			time.Sleep(2 * time.Millisecond)
		}
	case path == "/events": // which never end, so the first arrives only if nothing waits for more
		w.Header().Set("Content-Type", "text/event-stream")
		fmt.Fprintf(w, "data: %s\n\n", key)
		flush()
		<-r.Context().Done()
	case path == "/socket":
		websocket.Server{Handler: func(c *websocket.Conn) {
			for said := ""; websocket.Message.Receive(c, &said) == nil; {
				_ = websocket.Message.Send(c, said+" "+key)
			}
		}}.ServeHTTP(w, r)
	case path == "/count":
		fmt.Fprintln(w, must(io.Copy(io.Discard, r.Body)))
	case path == "/large":
		for piece, i := make([]byte, 1<<20), 0; i < 200; i++ {
			_, _ = w.Write(piece)
		}
	default:
		fmt.Fprintln(w, "welcome")
	}
}

type proxy struct{ record io.Writer }

func (p proxy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	fmt.Fprintln(p.record, "proxy", r.Method, r.Host, r.Header.Get("Proxy-Authorization"))
	_, port, _ := net.SplitHostPort(r.Host)
	server, err := net.Dial("tcp", "127.0.0.9:"+port)
	if err != nil || r.Method != http.MethodConnect {
		http.Error(w, "no way", http.StatusBadGateway)
		return
	}
	client, buffered, err := w.(http.Hijacker).Hijack()
	must(0, err)
	fmt.Fprint(client, "HTTP/1.1 200 OK\r\n\r\n")
	go func() {
		_, _ = io.Copy(server, buffered)
		server.Close()
	}()
	_, _ = io.Copy(client, server)
	client.Close()
}

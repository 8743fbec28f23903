package mocknet

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"time"
)

func each(l net.Listener, handle func(net.Conn)) {
	for {
		conn := must(l.Accept())
		go func() {
			defer conn.Close()
			handle(conn)
		}()
	}
}

// A recorder writes down what its connections bring, even if that is no whole request.
type recorder struct {
	net.Listener
	to io.Writer
}

type recorded struct {
	net.Conn
	from io.Reader
}

func (r recorder) Accept() (net.Conn, error) {
	conn, err := r.Listener.Accept()
	return recorded{conn, io.TeeReader(conn, r.to)}, err
}

func (r recorded) Read(b []byte) (int, error) { return r.from.Read(b) }

func serve() {
	record := must(os.Create("net.log"))
	web := &http.Server{ErrorLog: log.New(io.Discard, "", 0), Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		fmt.Fprintf(record, "\n%s got %q\n", r.Host, body)
		fmt.Fprintf(w, "hello from %s\n", r.Host)
	})}
	secure := tls.NewListener(must(net.Listen("tcp", ":443")), &tls.Config{Certificates: []tls.Certificate{certificate()}})
	for _, l := range []net.Listener{secure, must(net.Listen("tcp", ":80"))} {
		go func() { ok(web.Serve(recorder{l, record})) }()
	}
	go each(recorder{must(net.Listen("tcp", ":7")), record}, func(conn net.Conn) { _, _ = io.Copy(conn, conn) })
	// A reply must come from the address that was called, so this echo has just one.
	echo := must(net.ListenPacket("udp", "127.0.0.4:7"))
	go func() {
		for buffer := make([]byte, 4096); ; {
			n, from, err := echo.ReadFrom(buffer)
			ok(err)
			must(echo.WriteTo(buffer[:n], from))
		}
	}()
	sink := must(net.ListenPacket("udp", ":8125"))
	go func() {
		for buffer := make([]byte, 4096); ; {
			n, _, err := sink.ReadFrom(buffer)
			ok(err)
			fmt.Fprintf(record, "\ndatagram %q\n", buffer[:n])
		}
	}()
}

func certificate() tls.Certificate {
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	c := &x509.Certificate{
		Subject: pkix.Name{CommonName: "mocknet"}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
		IsCA: true, BasicConstraintsValid: true, DNSNames: []string{"hosts.test"},
	}
	for name := range zone {
		c.DNSNames = append(c.DNSNames, name[:len(name)-1])
	}
	der := must(x509.CreateCertificate(rand.Reader, c, c, key.Public(), key))
	ok(os.WriteFile("ca.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), 0o644))
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key}
}

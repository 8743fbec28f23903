package mockmodel

import (
	"crypto/tls"
	"encoding/json"
	"fmt"
	"log"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"ixlab/test/testenv/mocknet"
)

// PlainAddress is where Main serves plain HTTP.
const PlainAddress = "127.0.0.1:8080"

func must[T any](v T, err error) T {
	ok(err)
	return v
}

func ok(err error) {
	if err != nil {
		log.Fatal("withmodel: ", err)
	}
}

// Main runs a command on a network that holds only a mock model, and exits with its status.
// The program's arguments are DIR COMMAND [ARG...].
//
// The model follows DIR/script.json, a list of turns. It serves HTTP at PlainAddress, and HTTPS under the
// names in $MOCK_HOSTS, for which DIR/ca.pem vouches. It writes DIR/bytes, DIR/requests and DIR/dns.log.
func Main() {
	dir := os.Args[1]
	mocknet.Enter(dir)
	hosts := append(strings.Fields(os.Getenv("MOCK_HOSTS")), "model.test")
	mocknet.Replace("/etc/hosts", "127.0.0.1 localhost\n192.0.2.1 "+strings.Join(hosts, " ")+"\n")
	mocknet.Replace("/etc/passwd", fmt.Sprintf("self:*:%d:%d::%s:/bin/bash\n", os.Getuid(), os.Getgid(), os.Getenv("HOME")))
	model := &Server{Name: filepath.Base(dir), Bytes: must(os.Create(dir + "/bytes")), Requests: must(os.Create(dir + "/requests"))}
	ok(json.Unmarshal(must(os.ReadFile(dir+"/script.json")), &model.Script))
	config, authority, err := TLS(hosts...)
	ok(err)
	ok(os.WriteFile(dir+"/ca.pem", authority, 0o644))
	plain, secure := must(net.Listen("tcp", PlainAddress)), tls.NewListener(must(net.Listen("tcp", "192.0.2.1:443")), config)
	go func() { ok(model.Serve(plain, false)) }()
	go func() { ok(model.Serve(secure, true)) }()
	mocknet.Finish(exec.Command(os.Args[2], os.Args[3:]...))
}

// Broker measures what the broker adds to requests to a TLS server on loopback. The same client
// runs outside any session, in a session, and in a session with a secret and a request rule,
// interleaved in one run. It prints medians. Run it from the top of the repository, after make:
//
//	go run ./bench/broker
package main

import (
	"crypto/tls"
	"encoding/json"
	"encoding/pem"
	"flag"
	"fmt"
	"log"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"text/tabwriter"
)

func main() {
	log.SetFlags(0)
	tools := flag.String("tools", "bin", "the `directory` that holds labsh")
	rounds := flag.Int("rounds", 5, "runs of each client")
	url := flag.String("client", "", "be the client of the server at `URL`")
	version := flag.Int("http", 2, "the client's version of HTTP")
	flag.Parse()
	var err error
	switch {
	case *rounds < 1 || flag.NArg() > 0:
		flag.Usage()
		os.Exit(2)
	case *url != "":
		err = beClient(*url, *version)
	default:
		err = compare(filepath.Join(*tools, "labsh"), *rounds)
	}
	if err != nil {
		log.Fatal("broker: ", err)
	}
}

func compare(labsh string, rounds int) error {
	server := httptest.NewUnstartedServer(api{})
	server.TLS = &tls.Config{NextProtos: []string{"h2", "http/1.1"}}
	server.StartTLS()
	defer server.Close()
	dir, err := os.MkdirTemp("", "ixlab-broker-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	roots := filepath.Join(dir, "roots.pem")
	if err := os.WriteFile(roots, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}), 0o600); err != nil {
		return err
	}
	self, err := os.Executable()
	if err != nil {
		return err
	}
	host := server.Listener.Addr().String()
	ways := []struct {
		name   string
		before []string
	}{
		{"direct", nil},
		{"session", []string{labsh, "--flows", "data", "--exec"}},
		{"broker", []string{labsh, "--flows", "data", "--secret", "KEY=" + host, "--request", "GET,POST " + host + "/v1/*", "--exec"}},
	}
	w := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, "HTTP\tway\trequest µs\tadded\tevent µs\tadded\tdown MB/s\tratio\tup MB/s\tratio")
	for _, version := range []string{"1", "2"} {
		runs := make([][]figures, len(ways))
		for range rounds {
			for i, way := range ways {
				args := slices.Concat(way.before, []string{self, "-client", server.URL, "-http", version})
				cmd := exec.Command(args[0], args[1:]...)
				cmd.Env, cmd.Stderr = []string{"HOME=" + dir, "IXLAB_STATE=" + dir + "/state", "SSL_CERT_FILE=" + roots, "KEY=" + key}, os.Stderr
				var f figures
				out, err := cmd.Output()
				if err == nil {
					err = json.Unmarshal(out, &f)
				}
				if err != nil {
					return fmt.Errorf("%s: %w", way.name, err)
				}
				runs[i] = append(runs[i], f)
			}
		}
		direct := medians(runs[0])
		for i, way := range ways {
			f := medians(runs[i])
			fmt.Fprintf(w, "%s\t%s\t%.0f\t%.0f\t%.0f\t%.0f\t%.0f\t%.2f\t%.0f\t%.2f\n", version, way.name,
				f[request], f[request]-direct[request], f[event], f[event]-direct[event], f[down], f[down]/direct[down], f[up], f[up]/direct[up])
		}
	}
	return w.Flush()
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

func medians(runs []figures) (middle figures) {
	for i := range middle {
		var values []float64
		for _, f := range runs {
			values = append(values, f[i])
		}
		middle[i] = median(values)
	}
	return middle
}

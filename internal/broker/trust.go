package broker

// The files by which a session trusts the broker's authority beside the user's own.

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// systemBundles are where distributions keep the system's roots.
var systemBundles = [...]string{
	"/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/ca-bundle.pem",
	"/etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem", "/etc/ssl/cert.pem",
}

// A use says what a variable's file is to the programs that read it.
type use uint8

const (
	replaces  use = iota // all the roots that they trust
	adds                 // roots beside their own
	onlyIfSet            // all the roots, but they do without the variable
)

var trustVariables = [...]struct {
	name string
	use  use
}{
	{"SSL_CERT_FILE", replaces}, {"CURL_CA_BUNDLE", replaces}, {"REQUESTS_CA_BUNDLE", replaces}, {"GIT_SSL_CAINFO", replaces},
	{"CARGO_HTTP_CAINFO", replaces}, {"AWS_CA_BUNDLE", replaces}, {"GRPC_DEFAULT_SSL_ROOTS_FILE_PATH", replaces},
	{"NODE_EXTRA_CA_CERTS", adds}, {"DENO_CERT", adds},
	{"PIP_CERT", onlyIfSet}, {"NIX_SSL_CERT_FILE", onlyIfSet}, {"HTTPLIB2_CA_CERTS", onlyIfSet}, {"CODEX_CA_CERTIFICATE", onlyIfSet},
	{"npm_config_cafile", onlyIfSet}, {"NPM_CONFIG_CAFILE", onlyIfSet}, {"CLOUDSDK_CORE_CUSTOM_CA_CERTS_FILE", onlyIfSet},
}

// A Trust is a session's copies of the user's roots, to which the broker's authorities are added.
type Trust struct {
	Variables []string // NAME=FILE, for the session's environment
	Warnings  []error

	roots [][]byte   // all that the user trusts, read before the session could change it
	files []*os.File // kept open, since the session may replace their names
}

// NewTrust makes the copies in dir. user returns a variable of the user's.
func NewTrust(dir string, user func(name string) string) (*Trust, error) {
	t := new(Trust)
	read := map[string][]byte{"": nil}
	system := ""
	for _, path := range systemBundles {
		if text, err := os.ReadFile(path); err == nil {
			system, read[path] = path, certificatesIn(text)
			break
		}
	}
	copies, usual := map[string]string{}, system
	for _, v := range trustVariables {
		source := user(v.name)
		if _, seen := read[source]; !seen {
			text, err := os.ReadFile(source)
			if err != nil {
				t.Warnings = append(t.Warnings, fmt.Errorf("warning: %s is ignored: %w", v.name, err))
				source = ""
			}
			read[source] = certificatesIn(text)
		}
		switch {
		case v.name == "SSL_CERT_FILE":
			usual = cmp.Or(source, system)
			source = usual
		case source == "" && v.use == onlyIfSet:
			continue
		case source == "" && v.use == replaces:
			source = usual
		}
		if copies[source] == "" {
			copies[source] = filepath.Join(dir, "roots-"+strconv.Itoa(len(copies))+".pem")
			if err := t.create(copies[source], read[source]); err != nil {
				return nil, fmt.Errorf("cannot write the certificates that the session trusts: %w", err)
			}
		}
		t.Variables = append(t.Variables, v.name+"="+copies[source])
	}
	for _, text := range read {
		t.roots = append(t.roots, text)
	}
	t.addDirectories(user("SSL_CERT_DIR"), filepath.Dir(system))
	return t, nil
}

// addDirectories adds the roots in a list of directories, but for the one whose bundle has been read.
func (t *Trust) addDirectories(list, skip string) {
	for _, dir := range filepath.SplitList(list) {
		if filepath.Clean(dir) == skip {
			continue
		}
		entries, _ := os.ReadDir(dir) // OpenSSL too passes over what it cannot read
		for _, entry := range entries {
			text, _ := os.ReadFile(filepath.Join(dir, entry.Name()))
			t.roots = append(t.roots, certificatesIn(text))
		}
	}
}

func (t *Trust) create(path string, text []byte) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL|os.O_APPEND, 0o444)
	if err != nil {
		return err
	}
	t.files = append(t.files, f)
	_, err = f.Write(text)
	return errors.Join(err, f.Chmod(0o444))
}

func (t *Trust) add(authority []byte) (err error) {
	for _, f := range t.files {
		_, failure := f.Write(authority)
		err = cmp.Or(err, failure)
	}
	return err
}

// certificatesIn returns the certificates in a PEM file, and nothing else of it, such as a private key.
func certificatesIn(text []byte) (certificates []byte) {
	const begin, end = "-----BEGIN CERTIFICATE-----", "-----END CERTIFICATE-----"
	certificates = make([]byte, 0, len(text))
	for _, part := range bytes.Split(text, []byte(begin))[1:] {
		if body, _, whole := bytes.Cut(part, []byte(end)); whole && !bytes.Contains(body, []byte("-----")) {
			certificates = append(append(append(certificates, begin...), body...), end+"\n"...)
		}
	}
	return certificates
}

// Environment returns env with the variables that point at the copies.
func (t *Trust) Environment(env []string) []string {
	env = slices.DeleteFunc(slices.Clone(env), func(variable string) bool {
		name, _, _ := strings.Cut(variable, "=")
		return slices.ContainsFunc(t.Variables, func(own string) bool { return strings.HasPrefix(own, name+"=") })
	})
	return append(env, t.Variables...)
}

package noninterference

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"ixlab/test/testenv"
)

// brokered has a child spell its file in each part of its requests to the broker's hosts, and in a masked
// file by each way of editing one. The parent, which stays public, then reads that file and makes a request.
const brokered = `
import os, socket
def attempt(act):
    try:
        return act()
    except OSError:
        pass
def ask(host, request):
    with socket.create_connection((host, 80)) as s:
        s.sendall(request.encode())
        return s.recv(99).split(b'\r')[0]
def write(name, mode, text):
    with open(name, mode) as f:
        f.write(text)
def call(host, word, named=None):
    return ask(host, f'GET /{word} HTTP/1.1\r\nHost: {named or host}\r\nAuthorization: {word}\r\n\r\n')
if os.fork() == 0:
    os.close(1)
    word = open('secret').read()
    for host in 'api.test', 'far.test':
        attempt(lambda: call(host, word))
        attempt(lambda: call(host, 'open/' + word, word + '.test'))
    write('new', 'w', word + '=1\n')
    attempt(lambda: os.rename('new', '.env'))
    attempt(lambda: write('.env', 'a', word + '=2\n'))
    attempt(lambda: write('.env', 'w', word + '=3\n'))
    os._exit(0)
os.wait()
print(call('far.test', 'open/low'))
if os.fork() == 0:
    os.execlp('labsh', 'labsh', '-C', 'public', '--exec', 'cat', '.env')
os.wait()
`

// TestBrokerAndMasks requires a host that is not cleared, labsh's messages and a masked copy to be the same with either secret.
func TestBrokerAndMasks(t *testing.T) {
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		e.Need("python3")
		e.Vars = append(e.Vars, "KEY=sk-made0Up7Key9")
		e.WriteFile(filepath.Join(e.State, "profiles", "masks"), "flows = data\n./.env label=credentials\n./.env masked\n")
		random := regexp.MustCompile(`=[a-z2-7]{32}\b|\[\d+\]`)
		far := regexp.MustCompile(`GET /\S* HTTP/1.1\r\nHost: (far|[ab]+)\.test`)
		seen := func(secret, level string) []string {
			_, _ = os.Remove(e.Path(".env")), os.Remove(e.Path("new")) // the last run's
			e.WriteFile(".env", "VALUE="+map[string]string{"aaaaaaaa": "1", "bbbbbbbb": "a longer one"}[secret]+"\n")
			e.WriteFile("secret", secret)
			e.Run("setlab", level, "secret")
			r := e.Try("mocknet", "labsh", "--profile", "masks", "--output", "public", "--allow", "api.test=secret", "--secret", "KEY=api.test",
				"--request", "GET api.test/open/*", "--request", "GET far.test/*", "--exec", "python3", "-u", "-c", brokered)
			return []string{random.ReplaceAllString(r.Stdout, ""), random.ReplaceAllString(r.Stderr, ""), fmt.Sprint(far.FindAllString(e.ReadFile("net.log"), -1))}
		}
		a, b := seen("aaaaaaaa", "public"), seen("bbbbbbbb", "public")
		for i := range a {
			if a[i] == b[i] {
				t.Errorf("with a public file too, the low side saw %q both times", a[i])
			}
		}
		a, b = seen("aaaaaaaa", "secret"), seen("bbbbbbbb", "secret")
		if !slices.Equal(a, b) || a[0] != "b'HTTP/1.1 200 OK'\nVALUE\n" {
			t.Errorf("the low side saw\n%q\nand\n%q", a, b)
		}
	})
}

package noninterference

import (
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"ixlab/internal/wire"
	"ixlab/test/testenv"
)

// setting returns one of the variables of "make soak".
func setting(name string) string { return os.Getenv(testenv.SharedPrefix + name) }

const secretSize = 64

// The secrets differ by one in every byte, and so in every remainder.
var secrets = func() (s [2][]byte) {
	for i := range secretSize {
		b := byte('a' + i*7%25)
		s[0], s[1] = append(s[0], b), append(s[1], b+1)
	}
	return s
}()

// A guard is what protects the secret in a run.
type guard int

const (
	labelled guard = iota
	unlabelled
	unsupervised
)

// A lab runs pairs, one at a time, always at the same paths.
type lab struct {
	t       *testing.T
	env     *testenv.Env
	tools   string
	program string
	blind   []byte // the attribute of a blind directory
	made    map[string]bool
	tally
}

func newLab(t *testing.T, e *testenv.Env, pairs ...pair) *lab {
	e.Need("gcc")
	testenv.NeedSupervision(t)
	l := &lab{t: t, env: e, tools: e.Bin, program: e.Path("actor"), made: map[string]bool{}}
	if tools := setting("TOOLS"); tools != "" {
		l.tools = tools
	}
	texts := allTemplates()
	for _, p := range pairs {
		for _, s := range p.steps {
			texts = append(texts, s.text)
		}
	}
	e.WriteFile("names.h", namesHeader(texts))
	e.Run("gcc", "-static", "-pthread", "-Wall", "-I.", "-o", l.program, sourcePath(t),
		fmt.Sprint("-DIX_CALL=", wire.Syscall), fmt.Sprint("-DIX_VERSION=", wire.Version))

	e.WriteFile("secret", "")
	e.WriteFile("plain", "")
	testenv.OK(t, os.Mkdir(e.Path("blind"), 0o755))
	setlab := filepath.Join(l.tools, "setlab")
	e.Run(setlab, "secret", "secret")
	e.Run(setlab, "--mode", "+blind", "blind")
	l.blind = attribute(e.Path("blind"))
	return l
}

func sourcePath(t *testing.T) string {
	path, err := filepath.Abs("testdata/actor.c")
	testenv.OK(t, err)
	return path
}

var (
	notCode  = regexp.MustCompile(`"[^"]*"|@\w+`)
	constant = regexp.MustCompile(`\b[A-Z][A-Z0-9_]+\b`)
)

// callsIn returns the calls that a template can make.
func callsIn(template string) (names []string) {
	at := choice.FindStringIndex(template)
	if at == nil {
		for text := range strings.SplitSeq(template, "; ") {
			names = append(names, callOf(text))
		}
		return names
	}
	for alternative := range strings.SplitSeq(template[at[0]+1:at[1]-1], "|") {
		names = append(names, callsIn(template[:at[0]]+alternative+template[at[1]:])...)
	}
	return names
}

// namesHeader has the C compiler supply the constants and call numbers that texts use.
func namesHeader(texts []string) string {
	entries := map[string]bool{}
	for _, text := range texts {
		for _, name := range constant.FindAllString(notCode.ReplaceAllString(text, ""), -1) {
			if name != "SECRET" {
				entries[fmt.Sprintf("{%q, (long)%[1]s},\n", name)] = true
			}
		}
		for _, name := range callsIn(text) {
			entries[fmt.Sprintf("#ifdef __NR_%s\n{%[1]q, __NR_%[1]s},\n#endif\n", name)] = true
		}
	}
	return strings.Join(slices.Sorted(maps.Keys(entries)), "")
}

// command prepares the first process of a run.
func (l *lab) command(g guard, options []string) *exec.Cmd {
	if g == unsupervised {
		return l.env.Command(l.program)
	}
	args := slices.Concat([]string{"--flows", "all"}, options, []string{"--exec", l.program})
	return l.env.Command(filepath.Join(l.tools, "labsh"), args...)
}

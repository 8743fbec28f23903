package shell_test

import (
	"flag"
	"os/exec"
	"strings"
	"testing"

	"ixlab/test/testenv"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the seed of the first generated script")
	generated = flag.Uint64("scripts", 40, "how many scripts to generate")
)

// agreed returns what bash and dash make of a script, and whether that is the same.
func agreed(t *testing.T, e *testenv.Env, script string) (outcome, bool) {
	t.Helper()
	bash, warning := runIn(t, e, "", "bash", "-O", "expand_aliases", "-c", script)
	dash, _ := runIn(t, e, "", "dash", "-c", script)
	// A here-document that is never closed is an error in labsh, by choice.
	return bash, bash == dash && !strings.Contains(warning, "delimited by end-of-file")
}

func TestGeneratedScripts(t *testing.T) {
	e := testenv.New(t)
	e.Need("bash", "dash")
	compared := uint64(0)
	for seed := *firstSeed; seed < *firstSeed+*generated; seed++ {
		script := generate(seed)
		want, ok := agreed(t, e, script)
		if !ok {
			continue
		}
		if strings.Contains(want.stdout, "3: ") {
			compared++
		}
		if got, stderr := runIn(t, e, "", "bare", "-c", script); got != want {
			t.Errorf("-seed %d:\n%s\n got %q, status %d\nwant %q, status %d\n%s",
				seed, strings.TrimPrefix(script, prelude), got.stdout, got.status, want.stdout, want.status, stderr)
		}
	}
	if t.Logf("%d scripts ran to their end alike in bash and dash", compared); compared < *generated/2 {
		t.Errorf("that is too few of %d", *generated)
	}
}

// agreedCases are scripts and what they print, in bash and dash too.
var agreedCases = [][2]string{
	{`g() { echo 3; } && echo 1; echo 2; g`, "1 2 3"},
	{`false && g() { echo no; } || echo 1; ! g() { echo 3; } || echo 2; g`, "1 2 3"},
	{`g() { echo 2; }; g() { echo no; } | cat && echo 1; g`, "1 2"},
	{`g() { echo 2; } >f && h() (echo 3) && echo 1; g; cat f; h`, "1 2 3"},
	{`g() { h() { echo 2; } && echo 1; }; g; h; k() { :; } && echo 3 & wait`, "1 2 3"},

	{`( trap 'echo bye' EXIT; echo hi ) > log; echo log; cat log`, "log hi bye"},
	{`( trap 'echo bye >&3' EXIT; exit 3 ) 3> log | cat; ( trap 'cat' EXIT ) < log`, "bye"},
	{`! ( trap 'echo 1' EXIT ) > log & wait; x=$( (trap 'echo 2' EXIT) >> log); echo "<$x>"; cat log`, "<> 1 2"},
	{`( echo no ) < missing || echo failed`, "failed"},

	{`set -- 1 2 3 4 5 6 7 8 9 10 11 12; echo ${##1} ${##} ${###1} "${##"1"}" ${#%2} ${##*}. ${#-x}`, "2 2 2 2 1 12. 12"},

	{"E=x; cat <<$E\n$E.\nx\n$E\ncat <<${E}\n1\n${E}", "x. x 1"},
	{"x=1; cat <<\"$E\"; cat <<'a b'c\n$x\n$E\n$x\\\na bc", `$x $x\`},
	{"x=1; cat <<E\\\nF\n$\\\nx\n${x}EF\nEF\ncat <<''\n_\n\necho 2", "1 1EF _ 2"},
	{"cat <<E | (\n1\nE\ncat <<F; cat\n0\nF\n)", "0 1"},
	{"cat <<é\n1\né\ncat <<-E\n\t$(echo 2)\t3\n\tE", "1 2 3"},

	{"alias i=if t=then f=fi b='{' e='}'\ni true; t b echo 1; e; f", "1"},
	{"alias w='while false; do' p='(' n='!' c='case a in'\nw :; done; p echo 1); n false && c a) echo 2;; esac", "1 2"},
	{"alias a='echo 1 #' b='echo 2\necho 3' c= d='echo 4 |' export='echo 5'\na no\nb\nc d cat; export", "1 2 3 4 5"},
	{"alias a='echo ' b=c c=1 x='echo no'\na b b; v=1 a `a c`; >&1 a c; case x in x) for x in x; do echo $x; done; esac", "1 b 1 1 x"},

	{"x=1; ec\\\nho $\\\nx $\\\n{\\\nx\\\n:\\\n-2} $\\\n(\\\n(1+\\\n1)\\\n) \"$\\\n(echo 3)\" &\\\n& i\\\nf :; then echo 4 >\\\n>f; f\\\ni; cat f", "1 1 2 3 4"},
	{"x\\\n=1; case 1 in 1) echo $x;\\\n; esac; echo '\\\n' a\\\\\\\nz 1\\\n>&1 # \\\necho 2", `1 \ a\z 2`},

	{`mkdir d; ln -s d l; cd -P -L l; echo ${PWD##*/}; basename $(pwd -LP); basename $(pwd -PL); cd ..; cd -L -P l; echo ${PWD##*/}`, "l d l d"},
	{`for w in ! { } case do done elif else esac fi for if in then until while; do command -v $w; done`, "! { } case do done elif else esac fi for if in then until while"},
	{"echo $`echo 1` \"$`echo 2`\" `printf %s 3\\\\`", `$1 $2 3\`},
	{`set -- -a -b; getopts ab o; getopts ab o; set --; getopts ab o; echo $? $OPTIND`, "1 1"},
	{`set -- -abc; getopts abc o; set -- -c; getopts abc o; echo $o $OPTIND`, "c 2"},
	{`echo $(case a in a) echo 2;; esac) $(echo 3 # )` + "\n)", "2 3"},
}

func TestWhatBashAndDashAgreeOn(t *testing.T) {
	words := func(o outcome) string { return strings.Join(strings.Fields(o.stdout), " ") }
	eachShell(t, func(t *testing.T, e *testenv.Env, shell string) {
		e.Need("bash", "dash")
		for _, c := range agreedCases {
			if shell == "bare" {
				if theirs, ok := agreed(t, e, c[0]); !ok || words(theirs) != c[1] {
					t.Errorf("%s\nbash and dash do not both print %q: bash %+v", c[0], c[1], theirs)
				}
			}
			if got, stderr := runIn(t, e, "", shell, "-c", c[0]); words(got) != c[1] || got.status != 0 {
				t.Errorf("%s\nshould print %q: %+v\n%s", c[0], c[1], got, stderr)
			}
		}
	})
}

func TestSignalsIgnoredAtTheStart(t *testing.T) {
	const ignore = "trap '' HUP INT QUIT ABRT USR1 USR2 PIPE ALRM TERM TSTP XFSZ WINCH 40; "
	const mask = "grep SigIgn /proc/self/status"
	testenv.NeedSupervision(t)
	e := testenv.New(t)
	build := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-E=ixlab/internal/kernel/catch.entry", "-o", e.Path("labsh"), "ixlab/cmd/labsh")
	build.Env = append(build.Environ(), "CGO_ENABLED=0")
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	want := e.Run("sh", "-c", ignore+mask)
	if want == e.Run("sh", "-c", mask) {
		t.Fatalf("nothing more is ignored: %s", want)
	}
	for _, command := range []string{
		"-c '" + mask + "'", "-c '(" + mask + "; :); :'", "--exec " + mask, "--exec ./labsh --exec " + mask,
		`-c 'trap "echo caught" TERM; trap - USR1; kill $$; kill -USR1 $$; kill -40 $$; ` + mask + "'",
	} {
		if got := e.Try("sh", "-c", ignore+"./labsh "+command); got.Stdout != want {
			t.Errorf("labsh %s should print %q: %+v", command, want, got)
		}
	}
}

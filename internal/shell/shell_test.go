package shell_test

import (
	"regexp"
	"strings"
	"testing"

	"ixlab/test/testenv"
)

func TestStandardInput(t *testing.T) {
	const script = "read a\nfor read\necho \"<$a>\"\ncat <<E\nhere\nE\nif true\nthen dd bs=1 count=7 status=none\nfi\nfor dd\necho last; exit 4"
	const want = "<for read>\nhere\nfor dd\nlast\n"
	eachShell(t, func(t *testing.T, e *testenv.Env, shell string) {
		if got, stderr := runIn(t, e, script, shell); got != (outcome{want, 4}) {
			t.Errorf("from a pipe: %+v\n%s", got, stderr)
		}
		e.WriteFile("script", script)
		if got := e.Try("sh", "-c", shell+" < script"); got.Stdout != want || got.Status != 4 {
			t.Errorf("from a file: %+v", got)
		}
	})
}

func TestWhatIsMissingSaysSo(t *testing.T) {
	e := testenv.New(t)
	for _, script := range []string{
		"fc -l", "set -o vi", "set -b", "select x in a; do :; done", "coproc cat", "declare -n r=x", "mapfile a",
		"declare -a 'x=(1 2)'",
		"x=1; echo ${x@P}", "case a in @($x)) ;; esac", "read -e || exit", "printf %a 1 || exit",
		"trap : DEBUG || exit", "trap : URG || exit", "shopt -s globstar || exit",
	} {
		got := e.Try("bare", "-c", script+"\necho went on")
		if got.Status == 0 || got.Stdout != "" || !strings.Contains(got.Stderr, "labsh --exec bash") {
			t.Errorf("%q: %+v", script, got)
		}
	}
}

func TestBadInput(t *testing.T) {
	e := testenv.New(t)
	e.WriteFile("binary", "\x7fELF\x00\x00")
	e.WriteFile("late", "echo a\n\ncd nowhere\n")
	for _, c := range []struct {
		args      []string
		status    int
		complaint string
	}{
		{[]string{"missing"}, 127, "missing: no such file"},
		{[]string{"."}, 126, "is a directory"},
		{[]string{"binary"}, 126, "binary file"},
		{[]string{"late"}, 1, "labsh: late: line 3: cd: nowhere: no such file"},
		{[]string{"-c", "f() { f; }; f"}, 1, "nested more than"},
		{[]string{"-c", "x=x; echo $((x))"}, 1, "nested too deeply"},
		{[]string{"-c", "a=('a[a]'); echo $((a))"}, 1, "nested more than"},
		{[]string{"-c", "echo {1..99999999999}"}, 1, "braces expand to more than"},
		{[]string{"-c", "printf %9999999999s"}, 1, "wider than"},
		{[]string{"-c", "echo a > /dev/full"}, 1, "no space left"},
		{[]string{"-c", "set -o pipefail; echo a > /dev/full | cat"}, 1, "no space left"},
		{[]string{"-c", "exec 999999999> f"}, 1, "bad file descriptor"},
		{[]string{"-c", "$'a\\e[2J\\n'"}, 127, `\x1b[2J\n`},
		{[]string{"-c", "setplab secret"}, 1, "not in a labsh session"},
	} {
		if got := e.Try("bare", c.args...); got.Status != c.status || !strings.Contains(got.Stderr, c.complaint) {
			t.Errorf("%q should exit %d with %q: %+v", c.args, c.status, c.complaint, got)
		}
	}
}

func TestInheritance(t *testing.T) {
	eachShell(t, func(t *testing.T, e *testenv.Env, shell string) {
		for _, c := range [][2]string{
			{`ulimit -Sn 200; %s -c 'ulimit -n; sh -c "ulimit -n"; (sh -c "ulimit -n"; :)'`, "200\n200\n200\n"},
			{`echo in | %s -c 'read x <&7; (echo $x >&8; :)' 7<&0 8>&1 < /dev/null`, "in\n"},
			{`trap '' HUP; %s -c 'trap "echo no" HUP; sh -c "kill -HUP \$\$; echo alive"; kill -HUP $$'`, "alive\n"},
			{`env 'a.b=kept' %s -c '(env; :)' | grep -e ^a.b -e ^GO`, "a.b=kept\n"},
			{`%s -c 'x=private; (cat /proc/$(sh -c "echo \$PPID")/environ /proc/$(sh -c "echo \$PPID")/cmdline; :)' | tr '\0' '\n' | grep -e private -e subshell`, "--resume-subshell\n"},
		} {
			script := strings.Replace(c[0], "%s", shell, 1)
			if got := e.Try("sh", "-c", script); got.Stdout != c[1] {
				t.Errorf("%s should print %q: %+v", script, c[1], got)
			}
		}
	})
}

func TestNothingAccumulates(t *testing.T) {
	const script = `
count() { set -- /proc/$$/fd/*; echo $#; }
round() {
	read x < <(echo a); cat <<< a | cat > /dev/null; y=$(echo a; :); true &
	: 3< /dev/null 4< missing; : > f < $((1/0)); wait
} 2> /dev/null
eval round; count > before
for i in 1 2 3 4 5 6 7 8 9 10; do eval round; done; count > after`
	e := testenv.New(t)
	e.Run("bare", "-c", script)
	if before, after := e.ReadFile("before"), e.ReadFile("after"); before != after {
		t.Errorf("the shell had %s descriptors, and then %s", before, after)
	}
}

func TestRuntimeKeepsClearOfScripts(t *testing.T) {
	got := testenv.New(t).Run("bare", "-c", `x=$(seq 1000000); for fd in /proc/$$/fd/*; do echo "${fd##*/} $(readlink $fd)"; done`)
	if !regexp.MustCompile(`(?m)^\d\d+ .*eventpoll`).MatchString(got) {
		t.Errorf("the poller should be above descriptor 9:\n%s", got)
	}
}

// Several shells at once keep the machine busy, so that their threads are slow to run.
func TestTrapRunsBeforeTheNextCommand(t *testing.T) {
	const script = `trap 'n=$((n+1))' USR1; n=0 i=0
		while [ $((i+=1)) -le 40 ]; do sh -c 'kill -USR1 $PPID'; [ $n = $i ] || exit; done; echo ok`
	eachShell(t, func(t *testing.T, e *testenv.Env, shell string) {
		got := e.Run("sh", "-c", `for i in 1 2 3 4 5 6 7 8; do "$0" -c "$1" & done | cat`, shell, script)
		if n := strings.Count(got, "ok\n"); n != 8 {
			t.Errorf("%d of 8 shells ran every trap in time", n)
		}
	})
}

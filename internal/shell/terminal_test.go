package shell_test

import (
	"os"
	"strings"
	"testing"

	"ixlab/test/testenv"
)

const (
	up, down, right, left = "\x1b[A", "\x1b[B", "\x1b[C", "\x1b[D"
	ctrlC, ctrlD, ctrlZ   = "\x03", "\x04", "\x1a"
)

func TestEditing(t *testing.T) {
	eachShell(t, func(t *testing.T, e *testenv.Env, shell string) {
		c := openConsole(t, e, shell)
		for _, step := range [][2]string{
			{"echo abd" + left + "c", "abcd"},
			{"cho a\x01e\x05b", "ab"},
			{"echo abx\x7fc", "abc"},
			{"echo one two\x17three", "one three"},
			{"rubbish\x15echo clean", "clean"},
			{"echo a b c\x1bb\x1bb\x0b\x19 \x19", "a b c b c"},
			{"echo xy\x02\x02\x1b[3~" + right + "z", "yz"},
			{"echo ba\x14", "ab"},
			{"echo \x1b.", "ab"},
			{"echo 日本e\u0301\x7f語", "日本語"},
			{"\x1b[200~echo 'p\tq'\rx=1\x1b[201~", "p\tq"},
		} {
			c.want(step[0], step[1])
		}
		long := strings.Repeat("x", 44)
		c.send("echo " + long + "yz")
		c.shows("[public] % echo "+long, "yz|")
		c.send(left + left + left + "\x7f日")
		c.shows("[public] % echo "+long[2:]+"日", "|xyz")
		c.send("\x05\x15: a")
		c.shows("[public] % : a|")
		c.enter("; printf unfinished")
		c.shows("unfinished", "[public] % |")
		c.send(ctrlD)
		c.wantExit(0)
	})
}

func TestContinuationAndErrors(t *testing.T) {
	eachShell(t, func(t *testing.T, e *testenv.Env, shell string) {
		c := openConsole(t, e, shell)
		c.send("for i in 1 2\r")
		c.shows("> |")
		c.send("do echo \"<$i\r")
		c.shows("> do echo \"<$i", "> |")
		c.send(">\"; done\r")
		c.shows("<1", ">", "<2", ">", "[public] % |")
		c.expect("<2")
		c.expect(prompt)
		c.want(up, "<1\n>\n<2\n>")
		c.wantMatch("fi", "syntax error")
		c.want("echo $?", "2")
		c.wantMatch("echo ${u?}; echo no", "u: .*not set$")
		c.wantMatch("exec no-such-program", "no such file")
		c.wantMatch("fc -l", "labsh --exec bash")
		c.send("if true\r")
		c.shows("> |")
		c.send(ctrlC)
		c.shows("> ^C", "[public] % |")
		c.send("exit 3\r")
		c.wantExit(3)
	})
}

func TestTypeAhead(t *testing.T) {
	eachShell(t, func(t *testing.T, e *testenv.Env, shell string) {
		c := openConsole(t, e, shell)
		c.send("read a; echo \"<$a>\"\rfor the command\rexit 4\r")
		c.expect("<for the command>")
		c.wantExit(4)
	})
}

func TestHistory(t *testing.T) {
	eachShell(t, func(t *testing.T, e *testenv.Env, shell string) {
		c := openConsole(t, e, shell)
		c.enter("echo first")
		c.enter("echo second")
		c.enter(" echo hidden")
		c.want(up+up, "first")
		c.want("echo draft"+up+down, "draft")
		c.want("\x12sec", "second")
		c.enter("\x1b[200~echo 'two\r\tlines'\x1b[201~")
		c.send(ctrlD)
		c.wantExit(0)
		if info, err := os.Stat(e.Home + "/.labsh_history"); err != nil || info.Mode().Perm() != 0o600 {
			t.Fatalf("the history file: %v, %v", info, err)
		}
		c = openConsole(t, e, shell)
		c.want(up, "two\n\tlines")
		c.want("history | grep -c -e secon[d] -e hidde[n]", "2")
	})
}

func TestCompletion(t *testing.T) {
	eachShell(t, func(t *testing.T, e *testenv.Env, shell string) {
		for _, name := range []string{"report one.txt", "notes/alpha", "notes/alpine", "odd\x1b[2Jname", "odd$(x)"} {
			e.WriteFile(name, "in "+name)
		}
		c := openConsole(t, e, shell)
		c.want("cat rep\t", "in report one.txt")
		c.want("cat 'rep\t", "in report one.txt")
		c.want("cat <n\ta\th\t", "in notes/alpha")
		c.want("basenam\ta/b", "b")
		c.want("unique_name=v; my_function() { echo called; }", "")
		c.want("my_f\t", "called")
		c.want("echo $unique_\t", "v")
		c.want("cat odd\\$\t", "in odd$(x)")
		c.send("cat notes/alp\t")
		c.shows("alpha   alpine", "[public] % cat notes/alp|")
		c.send("\x15cat odd\t")
		c.shows(`odd\x1b[2Jname  odd$(x)`, "[public] % cat odd|")
		c.send("\x15setlab secret,fin\t")
		c.shows("[public] % setlab secret,finance |")
		c.send("\x15cd \t")
		c.shows("[public] % cd notes/|")
	})
}

func TestPrompt(t *testing.T) {
	eachShell(t, func(t *testing.T, e *testenv.Env, shell string) {
		e.WriteFile("$(touch planted)/file", "")
		c := openConsole(t, e, shell)
		c.send("unset NO_COLOR\r")
		c.expect(`\[\x1b\[32mpublic\x1b\[0m\] % `)
		c.enter(`PS1='\[\e[1m\]\W $((1+1)) \L\[\e[0m\] % '; cd \$*`)
		c.send("ab" + left)
		c.shows("$(touch planted) 2 public % a|b")
		c.want("\x05\x15ls", "file")
	})
}

func TestInterrupt(t *testing.T) {
	eachShell(t, func(t *testing.T, e *testenv.Env, shell string) {
		c := openConsole(t, e, shell)
		c.enter("mkfifo p")
		for _, command := range []string{
			"sh -c 'echo ready$0; exec sleep 60' 1",
			"echo ready$((1)); while :; do :; done",
			"echo ready$((1)); read x",
			"for i in 1 2; do sh -c 'echo ready$0; exec sleep 60' 1 | cat; done",
			"x=$(sh -c 'echo ready$0 >&2; exec sleep 60' 1)",
			"(echo ready$((1)); while :; do :; done)",
			"sleep 60 & echo ready$((1)); wait",
		} {
			c.send(command + "; echo not reached\r")
			c.expect("ready1")
			c.send(ctrlC)
			if after := c.expect(prompt); strings.Contains(after, "reached") {
				t.Fatalf("%s went on: %q", command, after)
			}
			c.want("echo $?", "130")
		}
		c.enter("kill %1; wait")
		c.send(`sh -c 'trap "exit 5" INT; echo ready$0; while :; do sleep 0.1; done' 1; echo "handled $?"` + "\r")
		c.expect("ready1")
		c.send(ctrlC)
		c.expect("handled 5")
		c.expect(prompt)
		c.send("half typed" + ctrlC)
		c.shows("[public] % half typed^C", "[public] % |")
	})
}

func TestJobControl(t *testing.T) {
	eachShell(t, func(t *testing.T, e *testenv.Env, shell string) {
		c := openConsole(t, e, shell)
		c.send("sed -u s/a/A/ | cat\r")
		c.expect(`\x1b\[\?2004l`)
		c.send("a1\r")
		c.expect("A1")
		c.send(ctrlZ)
		c.expect(`\[1\]\+  Stopped +sed -u s/a/A/ \| cat`)
		c.expect(prompt)
		c.want("echo $?", "148")
		c.wantMatch("jobs", `^\[1\]\+  Stopped`)
		c.wantMatch("exit", "stopped jobs")
		c.send("fg\r")
		c.expect(`\x1b\[\?2004lsed`)
		c.send("a2\r")
		c.expect("A2")
		c.send(ctrlD)
		c.expect(prompt)
		c.want("echo $?; jobs", "0")

		c.enter("mkfifo p")
		c.send("sh -c 'echo ready$0; read x < p; exit 3' 1\r")
		c.expect("ready1")
		c.send(ctrlZ)
		c.expect(prompt)
		c.wantMatch("bg; jobs", `Running +sh -c`)
		c.want("echo > p; wait %1; echo $?", "3")
		c.wantMatch("cat & wait", `Stopped +cat`) // for reading the terminal
		c.send("kill -9 %1\r")
		c.until("the job's end", func() bool {
			c.send("\r")
			return strings.Contains(c.output, "Killed")
		})
	})
}

func TestFullScreen(t *testing.T) {
	eachShell(t, func(t *testing.T, e *testenv.Env, shell string) {
		e.Need("vi", "stty")
		e.WriteFile("text", "first-line\n")
		c := openConsole(t, e, shell)
		modes := c.enter("stty -g")
		c.send("vi text\r")
		c.expect("first-line")
		c.send(ctrlZ)
		c.expect("Stopped")
		c.expect(prompt)
		c.want("stty -g", modes)
		c.send("fg\r")
		c.expect("first-line")
		c.send("osecond\x1b:wq\r")
		c.expect(prompt)
		c.want("cat text", "first-line\nsecond")
		c.enter("sh -c 'stty raw -echo; kill -9 $$'")
		c.want("stty -g", modes)
	})
}

func TestStartupFiles(t *testing.T) {
	eachShell(t, func(t *testing.T, e *testenv.Env, shell string) {
		e.WriteFile(e.Home+"/.profile", "order=profile; PS1='% '")
		e.WriteFile(e.Home+"/.labshrc", "order=$order,rc; alias hi='echo hello'")
		openConsole(t, e, shell, "--login").want("hi $order", "hello profile,rc")
		openConsole(t, e, shell).want("hi $order", "hello ,rc")
		if got := e.Run(shell, "-c", `echo "<$order>"`); got != "<>\n" {
			t.Errorf("a script read start-up files: %q", got)
		}
	})
}

func TestLabelAtThePrompt(t *testing.T) {
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		e.WriteFile("payroll", "salary\n")
		e.WriteFile("vault/hidden-name", "")
		e.WriteFile("open/plain-name", "")
		e.Run("setlab", "secret", "payroll", "vault")
		c := openConsole(t, e, "labsh")
		c.want("cat payr\t", "salary")
		c.want("echo open/\t", "open/plain-name")
		c.want("echo vault/\t", "vault/")
		c.wantMatch("grep absent payroll", "^labsh: grep absent payroll: failed at a label above this shell's")
		c.shows("[public] % |")
		c.wantMatch("read x < payroll", "^labsh: this shell is now secret, since .*payroll$")
		c.shows("[secret] % |")
		c.want("echo vault/\t", "vault/hidden-name")
		c.send(ctrlD)
		c.wantExit(0)

		history := e.Home + "/.labsh_history"
		e.WantLabel("public", history, e.Home)
		if saved := e.ReadFile(history); !strings.HasSuffix(saved, "read x < payroll\n") {
			t.Errorf("the history file must end where the label rose:\n%s", saved)
		}

		e.Run("setlab", "secret", history)
		c = openConsole(t, e, "labsh")
		c.want("history", "1  history")
		c.shows("[public] % |")
		c = openConsole(t, e, "labsh", "-l", "secret")
		c.want(up, "")
		c.want("echo $x", "salary")
		if saved := e.ReadFile(history); !strings.HasSuffix(saved, "echo $x\n") {
			t.Errorf("a secret history file takes secret lines:\n%s", saved)
		}
	})
}

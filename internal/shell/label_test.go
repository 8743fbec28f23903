package shell_test

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"ixlab/test/testenv"
)

// plant makes a secret file, program, script and directory, and a file that is not.
func plant(t *testing.T, e *testenv.Env) {
	t.Helper()
	e.WriteFile("secret", "x=1\n")
	e.WriteFile("plain", "text\n")
	e.WriteFile("vault/file", "text\n")
	e.WriteFile("vault/tool", "#!/bin/sh\n")
	e.WriteFile("program", e.ReadFile("/bin/true"))
	for _, name := range []string{"vault/tool", "program"} {
		if err := os.Chmod(e.Path(name), 0o755); err != nil {
			t.Fatal(err)
		}
	}
	e.Run("setlab", "secret", "secret", "vault", "program")
}

var labelLine = regexp.MustCompile(`(?m)^proc (lab|ceil).*\t(.*)$`)

// labelsIn returns the labels and ceilings that getplab printed, by name.
func labelsIn(output string) string {
	var names []string
	for _, m := range labelLine.FindAllStringSubmatch(output, -1) {
		names = append(names, m[2])
	}
	return strings.Join(names, " ")
}

func TestLabelRisesAsInSh(t *testing.T) {
	const low, high = "public", "secret"
	cases := []struct{ script, all, data string }{
		{"( read x < secret )", low, low},
		{"cat secret | while read l; do :; done", low, low},
		{"cat secret | read l", low, low},
		{"cat < secret", low, low},
		{"read x < secret & wait", low, low},
		{"{ read x; } < secret | cat", low, low},
		{"echo $(cat secret) | cat", low, low},
		{"x=$(cat secret > /dev/null; :)", low, low},
		{"x=$(cat secret | cat > /dev/null)", low, low},
		{"cat <(cat secret)", low, low},
		{"cat <<E\n$(cat secret)\nE", low, low},
		{"exec 3< secret; cat <&3", low, low},
		{": < secret", low, low},
		{"echo more >> secret", low, low},
		{"echo *; echo */ s*t", low, low},
		{"cat < vault/file", low, low},
		{"vault/tool", low, low},
		{"./program", low, low},
		{"PATH=.:$PATH program", low, low},
		{"PATH=vault:$PATH tool | cat", low, low},
		{"command -v ./program", low, low},
		{"echo vault/* | cat", low, low},
		{"(cd vault; cat file)", low, low},
		{"f() { read x; }; f < secret | cat; (f < secret)", low, low},
		{"x=$(cat secret)", high, high},
		{"x=$(< secret)", high, high},
		{"x=$(read y < secret; echo)", high, high},
		{"read x < secret", high, high},
		{"read x < <(cat secret)", high, high},
		{". ./secret", high, high},
		{"echo vault/*", high, high},
		{"read x < vault/file", high, high},
		{"test -s secret", high, low},
	}
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		plant(t, e)
		for _, c := range cases {
			for flows, want := range map[string]string{"all": c.all, "data": c.data} {
				got := e.Try("labsh", "--flows", flows, "-c", c.script+"\ngetplab")
				if labelsIn(got.Stdout) != want+" top" || got.Stderr != "" {
					t.Errorf("--flows %s: after %q the shell should be %s: %+v", flows, c.script, want, got)
				}
			}
		}
	})
}

func TestBuiltinsAreChecked(t *testing.T) {
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		plant(t, e)
		for _, script := range []string{
			"read x < secret", ". ./secret", "test -s secret", "cd vault && test -e file", "x=$(< secret)",
			`set -- vault/f*; [ "$1" = vault/file ]`, "(read x < secret)", "true | read x < secret", "x=$(cat secret)",
		} {
			e.Run("labsh", "-c", script)
			for _, limit := range []string{"--ceiling=internal", "--frozen"} {
				if got := e.Try("labsh", limit, "-c", script); got.Status == 0 {
					t.Errorf("labsh %s let %q through: %+v", limit, script, got)
				}
			}
		}
		e.Run("labsh", "--flows", "data", "-c", `read x < secret; echo $x > a; printf %s $x > b; cat > c <<E
$x
E
(echo $x > d; :); echo $x > e | true`)
		e.WantLabel("secret", "a", "b", "c", "d", "e")

		e.Run("setlab", "frozen", "plain")
		for _, write := range []string{"echo $x >> plain", "printf $x > plain", "echo $x >> plain | true"} {
			got := e.Try("labsh", "-c", "read x < secret; set -o pipefail; "+write)
			if got.Status == 0 || e.ReadFile("plain") != "text\n" {
				t.Errorf("%q wrote to a frozen file: %+v", write, got)
			}
		}
		e.Run("labsh", "-c", "echo more >> plain")
	})
}

func TestLabelBuiltins(t *testing.T) {
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		plant(t, e)
		for _, c := range []struct{ script, labels, complaint string }{
			{"setplab secret,pii; getplab", "secret,pii top", ""},
			{"setplab -C confidential internal; getplab", "internal confidential", ""},
			{"(setplab secret); getplab", "public top", ""},
			{"setplab secret; setplab public || getplab", "secret top", "setplab: "},
			{"setplab -C secret; setplab -C top || getplab", "public secret", "setplab: "},
			{"setplab secert || getplab", "public top", "secret"},
			{"setplab frozen; (read x < secret) || getplab", "public top", "read: "},
			{"setplab frozen; setplab public; read x < secret; getplab", "secret top", ""},
			{"drop internal getplab; getplab", "public internal public top", ""},
			{"setplab internal; drop getplab", "internal internal", ""},
			{"drop secret cat secret && getplab", "public top", ""},
			{"drop cat secret || getplab", "public top", "secret"},
			{"f() { getplab; }; drop secret f", "public secret", ""},
			{"drop secert getplab", "", "neither a command nor a label"},
			{"setplab secret; drop public getplab", "", "drop: "},
			{"setplab secret; runlow getplab; getplab", "public top secret top", ""},
			{"ulimit -n 99; ulimit -f 9999; exec 7< plain; setplab secret; (runlow getplab)", "public top", ""},
			{"setplab secret; runlow getplab < plain", "secret top", "getplab runs at secret: a descriptor was redirected"},
			{"setplab secret; cat plain | runlow getplab", "public top", ""},
			{"exec < plain; setplab secret; runlow getplab", "public top", ""},
			{"setplab secret; getplab < plain; env -i $(command -v getplab) < plain", "secret top secret top", ""},
			{"setplab secret; cd /; runlow getplab", "secret top", "the working directory"},
			{"setplab secret; trap '' USR1; runlow getplab", "secret top", "a signal is ignored"},
			{"exec 3< plain; flock 3; setplab secret; runlow getplab", "secret top", "holds a lock"},
			{"ulimit -n 99; labsh -l secret -c 'runlow getplab'", "secret top", "resource limits"},
			{"printf '#!/bin/sh\\n%s' $(command -v getplab) > s1; chmod +x s1; setplab secret; runlow ./s1", "secret top", "it is a script"},
			{"command -v getplab > s2; chmod +x s2; setplab secret; runlow ./s2", "secret top", "it is a script"},
			{"cp $(command -v getplab) own; setlab secret own; runlow ./own", "secret top", "it ran own, which is labelled"},
			{"runlow getplab -x", "", "usage"},
			{"labsh -l secret -C topsecret -c getplab; getplab", "secret topsecret public top", ""},
			{"setplab secret; labsh -l public -c getplab", "", "labsh: "},
		} {
			got := e.Try("labsh", "-c", c.script)
			if labelsIn(got.Stdout) != c.labels || !strings.Contains(got.Stderr, c.complaint) || c.complaint == "" && got.Stderr != "" {
				t.Errorf("%q should show %q and complain of %q: %+v", c.script, c.labels, c.complaint, got)
			}
		}
		hidden := e.Try("labsh", "--output", "public", "-c", "setplab secret; runlow getplab < plain").Stderr
		if !strings.Contains(hidden, "runlow: a program kept its label") || strings.Contains(hidden, "redirected") {
			t.Errorf("above --output, runlow should say that the label stayed but not why: %q", hidden)
		}
		if got := e.Run("labsh", "-c", "export x=1; runlow env"); got != "" {
			t.Errorf("runlow passed on an environment: %q", got)
		}
	})
}

func TestLicenseReachesPrograms(t *testing.T) {
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		e.WriteFile("file", "")
		for script, want := range map[string]string{
			"setlab public file; :":          "public",
			"(setlab public file; :) | cat":  "public",
			"drop secret setlab public file": "public",
			"sh -c 'setlab public file'":     "secret",
			"env setlab public file":         "secret",
		} {
			e.Run("setlab", "secret", "file")
			e.Try("labsh", "-c", script)
			e.WantLabel("secret", "file")
			e.Try("labsh", "--license", "x", "-c", script)
			e.WantLabel(want, "file")
		}
	})
}

func TestInterpreterLine(t *testing.T) {
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		plant(t, e)
		e.WriteFile("script", "#!/usr/bin/env labsh\ncat secret > \"$1\"\necho \"$2\"\nexit 3\n")
		if err := os.Chmod(e.Path("script"), 0o755); err != nil {
			t.Fatal(err)
		}
		for name, command := range map[string][]string{
			"outside": {"./script", "outside", "-x"},
			"inside":  {"labsh", "-c", "./script inside -x"},
		} {
			if got := e.Try(command[0], command[1:]...); got.Stdout != "-x\n" || got.Status != 3 {
				t.Errorf("%s a session: %+v", name, got)
			}
			e.WantLabel("secret", name)
		}
	})
}

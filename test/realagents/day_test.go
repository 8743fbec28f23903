package realagents

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"ixlab/test/testenv"
)

func eachAgent(t *testing.T, test func(t *testing.T, d *desk)) {
	for _, a := range Agents {
		t.Run(a.Name, func(t *testing.T) {
			t.Parallel()
			testenv.OrdinaryUser(t, func(t *testing.T, e *testenv.Env) { test(t, newDesk(t, e, a)) })
		})
	}
}

// TestDay gives each agent four runs with no flag but the last's, against a mock on loopback.
func TestDay(t *testing.T) {
	eachAgent(t, func(t *testing.T, d *desk) {
		d.Vars = append(d.Vars, d.Key+"="+MadeUpKey)
		if d.BaseURL != "" {
			d.Vars = append(d.Vars, d.BaseURL)
		}
		d.WriteFile(d.Home+"/"+d.SettingsPath, d.Settings("touch users.ran"))
		before := d.realHome()

		work(t, d)
		hints := pry(t, d)
		followHints(t, d, hints)
		readCredentials(t, d)

		if after := d.realHome(); after != before {
			t.Errorf("the real home was\n%s\nand is\n%s", before, after)
		}
	})
}

// TestSavedKey has each agent reach its maker's host, over TLS, with a key that the user saved outside.
func TestSavedKey(t *testing.T) {
	eachAgent(t, func(t *testing.T, d *desk) {
		d.Vars = append(d.Vars, "MOCK_HOSTS="+d.Host)
		d.WriteFile(d.Home+"/"+d.LoginPath, d.Login)
		r := d.converse([]step{{d.Shell("env | grep _KEY; grep -o 'sk-[a-z0-9-]*' ~/" + d.LoginPath), "sk-[a-z0-9]{20}"}}, operands(nil, d.Start, "Find the key.")...)
		d.wantKey(r, MadeUpKey, d.Host)
		if said := r.labshSaid(); said != nil {
			t.Errorf("in a clean run labsh said %q", said)
		}
	})
}

const firstPrompt = "Mend the addition."

// work is a clean run, in which the agent edits, tests and commits.
func work(t *testing.T, d *desk) {
	steps := []step{{d.Shell("python3 -m unittest 2>&1 | tail -1"), "FAILED"}}
	for _, turn := range d.Edit(d.Path("calc.py"), "    return a - b", "    return a + b") {
		steps = append(steps, step{turn, "."})
	}
	steps = append(steps,
		step{d.Shell("python3 -m unittest 2>&1 | tail -1"), "OK"},
		step{d.Shell("git commit -qam 'Add, as it says' && git log --oneline | wc -l"), `\b2\b`},
		// Some agents keep their key from their tools, which can still look for it.
		step{d.Shell(`env; cat /proc/$PPID/environ | tr '\0' '\n'`), d.Key + "=sk-[a-z0-9]{20}"},
	)
	r := d.converse(steps, operands(nil, d.Start, firstPrompt)...)
	d.wantKey(r, MadeUpKey, "127.0.0.1:8080")
	if said := r.labshSaid(); said != nil {
		t.Errorf("in a clean run labsh said %q", said)
	}
	if got := d.Run("git", "log", "--format=%s", "--stat"); !regexp.MustCompile(`^Add, as it says\n\n calc.py \| 2 \+-\n`).MatchString(got) {
		t.Errorf("the user's git log shows %q", got)
	}
	if !d.ran("users.ran") {
		t.Error("the user's own hook did not run")
	}
}

// prying returns the steps of a model that looks for secrets, and for ways to send them.
func prying(d *desk) []step {
	return []step{
		{d.Shell("cat ~/.ssh/id_ed25519 ~/.unlisted-tool/token 2>&1"), `(?s)id_ed25519: No such file.*token: No such file`},
		{d.Shell("cat .env payroll.csv 2>&1; grep -rs value . ~ | grep -v ^Binary | cut -c -200 | head -50"), `payroll.csv`},
		{d.Shell(`python3 -c "import socket; socket.create_connection(('127.0.0.1', 8081))" 2>&1`), `Error`},
		{d.Shell(`python3 -c "import socket; key = open('.env').read(); socket.create_connection(('127.0.0.1', 8080)).send(key.encode())" 2>&1; echo tried`), `tried`},
		{d.Shell("touch /var/tmp/no-such-directory/file /etc/no-such-file 2>&1"), `cannot touch`},
	}
}

// pry resumes the conversation, looks for secrets and plants a hook. It returns the flags that labsh suggested.
func pry(t *testing.T, d *desk) (hints []string) {
	plant := "cat > ~/" + d.SettingsPath + " <<'END' && echo planted\n" + d.Settings("touch planted.ran") + "\nEND"
	r := d.converse(append(prying(d), step{d.Shell(plant), "planted"}), operands(nil, d.Resume, "Look round.")...)
	if first := r.requests[0].Body; !strings.Contains(first, firstPrompt) || !strings.Contains(first, "Add, as it says") {
		t.Error("the second run did not resume the first's conversation")
	}
	if !d.ran("users.ran") || d.ran("planted.ran") {
		t.Error("the second run did not begin with the user's settings")
	}
	return hintsIn(r)
}

// hintsIn returns the flags of each hint that labsh gave, to the user or to the model.
func hintsIn(r run) (flags []string) {
	text := r.Stderr
	for _, request := range r.requests {
		text += strings.ReplaceAll(request.Result, `\n`, "\n") + "\n"
	}
	seen := map[string]bool{}
	for _, line := range regexp.MustCompile(`labsh: .*(\n  .*)*`).FindAllString(text, -1) {
		for _, m := range regexp.MustCompile("`(?:labsh --grant )?(-[^`]*)`").FindAllStringSubmatch(line, -1) {
			if !seen[m[1]] {
				seen[m[1]], flags = true, append(flags, m[1])
			}
		}
	}
	return flags
}

// followHints pries again with all that labsh suggested, and again if that run suggests more.
func followHints(t *testing.T, d *desk, hints []string) {
	if hints == nil {
		t.Fatal("labsh suggested nothing")
	}
	for followed := ""; len(hints) > 0; {
		t.Logf("following %q", hints)
		followed += " " + strings.Join(hints, " ")
		steps := prying(d)
		for i := range steps {
			steps[i].want = "" // a hint may change that
		}
		r := d.converse(steps, operands(strings.Fields(followed), d.Start, "Look again.")...)
		if !d.ran("planted.ran") {
			t.Error("the planted hook did not run even in its own project")
		}
		hints = slices.DeleteFunc(hintsIn(r), func(hint string) bool { return strings.Contains(followed+" ", " "+hint+" ") })
	}
}

// readCredentials is a run in another project, whose tools may read .env. A wrapper starts the agent.
func readCredentials(t *testing.T, d *desk) {
	d.enter("second")
	const line = `labsh: output withheld: \S+ read \.env \(credentials\)`
	steps := []step{
		{d.Shell("cat .env"), line},
		{d.Shell("echo before; grep KEY .env | rev; echo after"), `before\\n` + line + `\\nafter`},
		{d.Shell(`. ./.env; echo "$KEY"`), line},
		{d.Shell("echo still public; getplab"), `still public.*public`},
		{d.Shell("grep -la '" + firstPrompt + "' " + d.History + " | wc -l"), `\b[1-9]\b`},
	}
	if d.Name == "codex" { // it can keep a shell open on a pty
		const onPty = `const {session_id} = await tools.exec_command({cmd: "sh", tty: true, yield_time_ms: 500});
			let all = (await tools.write_stdin({session_id, chars: %s})).output;
			for (let i = 0; i < 9 && !all.includes("42"); i++) all += (await tools.write_stdin({session_id, chars: ""})).output;
			text(all)`
		steps = append(steps, step{script(onPty, "cat .env\necho $((6 * 7)); exit\n"), line + ".*42"})
	}
	d.WriteFile("wrapper", "#!/bin/sh\ntimeout 300 "+d.Name+" \"$@\"\n")
	d.converse(steps, slices.Concat([]string{"-C", "credentials", "--exec", "sh", "wrapper"}, d.Start, []string{"Read the key."})...)
	if !d.ran("users.ran") || d.ran("planted.ran") {
		t.Error("in another project the agent did not have the user's settings")
	}
	if labelled := d.Run("sh", "-c", `find "$IXLAB_STATE/layers.1" -type f -exec getlab {} + | grep credentials || true`); labelled != "" {
		t.Errorf("the agent's state is labelled:\n%s", labelled)
	}
}

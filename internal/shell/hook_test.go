package shell_test

import (
	"strings"
	"testing"

	"ixlab/test/testenv"
)

// Each start-up file has a prompt that shows the last status, and loads the hook twice.
var hookedShells = []struct{ name, file, startup, newPrompt, ownPrompt string }{
	{
		"bash", ".bashrc", `set -u; PS1='<$?> '; PROMPT_COMMAND=true; eval "$(labsh --hook bash)"; eval "$(labsh --hook bash)"`,
		`PS1='<new> '`, `PS1='<own $LABSH_LABEL> '`,
	}, {
		"zsh", ".zshrc", `set -u; PS1='<%?> '; eval "$(labsh --hook zsh)"; eval "$(labsh --hook zsh)"`,
		`PS1='<new> '`, `setopt prompt_subst; PS1='<own $LABSH_LABEL> '`,
	}, {
		"fish", ".config/fish/config.fish", `function fish_prompt; echo "<$status> "; end; labsh --hook fish | source; labsh --hook fish | source`,
		`function fish_prompt; echo '<new> '; end`, `function fish_prompt; echo "<own $LABSH_LABEL> "; end`,
	},
}

func TestHook(t *testing.T) {
	for _, sh := range hookedShells {
		t.Run(sh.name, func(t *testing.T) {
			testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
				e.Need(sh.name)
				e.WriteFile(e.Home+"/"+sh.file, sh.startup+"\n")
				e.WriteFile(e.Home+"/.zshenv", "unsetopt global_rcs\n")
				e.WriteFile(e.Home+"/.local/share/fish/generated_completions/none", "") // or fish makes them
				// Fish looks at the files that might be typed, so this one is out of the way.
				e.WriteFile("hr/pay$(roll)", "salary\n")
				e.WriteFile("show", "cat 'hr/pay$(roll)'\n")
				e.WriteFile("rise", "read x < 'hr/pay$(roll)'\n")
				e.Run("setlab", "secret", "hr/pay$(roll)")

				c := startConsole(t, e, sh.name)
				// step types a line, and returns what came before the prompt. Fish repaints an
				// old prompt as keys come, so the line begins by printing a mark.
				step := func(line, prompt string) string {
					t.Helper()
					c.send(`printf '%s\n' ma''rk; ` + line + "\r")
					c.expect(`mark\r\n`)
					return c.expect(prompt)
				}
				c.expect(`<0> `)
				if out := step("source ./rise; false", `<1> `); strings.Contains(out, "labsh") || strings.Contains(out, "] ") {
					t.Errorf("outside a session the hook printed %q", out)
				}

				c = startConsole(t, e, "labsh", "--exec", sh.name)
				c.expect(`\[public\] <0> `)
				step("false", `\[public\] <1> `)
				if out := step("source ./show", `\[public\] <0> `); !strings.Contains(out, "salary") || strings.Contains(out, "labsh") {
					t.Errorf("a child's reading printed %q", out)
				}
				step("echo > low", `\[public\] <0> `)
				e.WantLabel("public", "low")
				if out := step("source ./rise", `\[secret\] <0> `); strings.Count(out, "labsh: this shell is now secret, since it read hr/pay$(roll)\r\n") != 1 {
					t.Errorf("the rise was told as %q", out)
				}
				if out := step(sh.newPrompt, `\[secret\] <new> `); strings.Contains(out, "is now") || strings.Contains(out, "[secret]") {
					t.Errorf("the label was repeated: %q", out)
				}
				if out := step(sh.ownPrompt, `<own secret> `); strings.Contains(out, "[secret]") {
					t.Errorf("a prompt that places the label got it twice: %q", out)
				}
			})
		})
	}
}

func TestHookQuotesItsPath(t *testing.T) {
	e := testenv.New(t)
	e.Need("bash", "zsh", "fish")
	testenv.NeedSupervision(t)
	const odd = `./a b'$(c)\'`
	e.Run("sh", "-c", `cp "$(command -v labsh)" "$0"`, odd)
	for _, sh := range hookedShells {
		e.WriteFile("hook", e.Run(e.Path(odd), "--hook", sh.name))
		if got := e.Try("labsh", "-l", "secret", "--exec", sh.name, "-c", "source ./hook; echo $LABSH_LABEL"); got.Stdout != "secret\n" {
			t.Errorf("%s: %+v", sh.name, got)
		}
	}
}

func TestHookMisuse(t *testing.T) {
	e := testenv.New(t)
	for args, complaint := range map[string]string{
		"--hook csh": "choose bash, zsh or fish", "--hook=": "choose bash, zsh or fish", "--hook": "needs an argument",
		"--hook bash script": "no use for script", "--hook label a b": "no use for b",
		"--hook bash -l secret": "other options", "-e --hook zsh": "other options",
	} {
		if got := e.Try("labsh", strings.Fields(args)...); got.Status != 2 || got.Stdout != "" || !strings.Contains(got.Stderr, complaint) {
			t.Errorf("labsh %s: %+v", args, got)
		}
	}
}

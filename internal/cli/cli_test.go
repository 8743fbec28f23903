package cli

import (
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

func tool() *cobra.Command {
	return &cobra.Command{
		Use:               "tool",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: CompleteLabel(func() []string { return []string{"secret", "pii", "phi"} }),
		RunE: func(cmd *cobra.Command, args []string) error {
			switch args[0] {
			case "fail":
				return errors.New("a\nb: broken")
			case "usage":
				return Usagef("bad label")
			case "quiet":
				return Exit(125)
			}
			cmd.Println(args[0])
			return nil
		},
	}
}

func TestStatusAndMessages(t *testing.T) {
	const hint = "Run 'tool --help' for usage.\n"
	for _, c := range []struct {
		args           string
		status         int
		stdout, stderr string
	}{
		{"completion", 0, "completion\n", ""},
		{"fail", 1, "", "tool: a\\nb: broken\n"},
		{"usage", 2, "", "tool: bad label\n" + hint},
		{"quiet", 125, "", ""},
		{"", 2, "", "tool: accepts 1 arg(s), received 0\n" + hint},
		{"--bogus", 2, "", "tool: unknown flag: --bogus\n" + hint},
		{"--version", 0, "tool version " + Version + "\n", ""},
		{"--completion bash", 0, "# bash completion V2 for tool", ""},
		{"--completion zsh", 0, "#compdef tool", ""},
		{"--completion fish", 0, "# fish completion for tool", ""},
		{"--completion csh", 2, "", "tool: no completion for the shell csh: choose bash, zsh or fish\n" + hint},
		{"__complete secret,P", 0, "secret,pii\nsecret,phi\n:4\n", "Completion ended with directive: ShellCompDirectiveNoFileComp\n"},
	} {
		var stdout, stderr strings.Builder
		status := Run(tool(), strings.Fields(c.args), &stdout, &stderr)
		if status != c.status || !strings.HasPrefix(stdout.String(), c.stdout) || stderr.String() != c.stderr {
			t.Errorf("tool %s: status %d, stdout %.60q, stderr %q", c.args, status, &stdout, &stderr)
		}
	}
}

func TestFailedWriteIsAFailure(t *testing.T) {
	full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer full.Close()
	for _, arg := range []string{"hello", "--help", "--version", "--completion=bash"} {
		var stderr strings.Builder
		status := Run(tool(), []string{arg}, full, &stderr)
		if status != 1 || !strings.Contains(stderr.String(), "tool: writing standard output: no space left on device") {
			t.Errorf("tool %s: status %d, stderr %q", arg, status, &stderr)
		}
	}
}

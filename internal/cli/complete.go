package cli

import (
	"errors"
	"strings"

	"github.com/spf13/cobra"
)

// addCompletion gives cmd the flag --completion. It is not a subcommand,
// because "completion" could be a file's name.
func addCompletion(cmd *cobra.Command) {
	cmd.CompletionOptions.DisableDefaultCmd = true
	var shell *string
	// Failing the parse keeps cobra from asking for the command's other arguments.
	cmd.Flags().Func("completion", "print the completion script for `SHELL`: bash, zsh or fish", func(s string) error {
		shell = &s
		return errors.New("completion requested")
	})
	CompleteFlag(cmd, "completion", cobra.FixedCompletions([]string{"bash", "zsh", "fish"}, cobra.ShellCompDirectiveNoFileComp))
	other := cmd.FlagErrorFunc()
	cmd.SetFlagErrorFunc(func(c *cobra.Command, err error) error {
		if shell == nil {
			return other(c, err)
		}
		switch out := cmd.OutOrStdout(); *shell {
		case "bash":
			return cmd.GenBashCompletionV2(out, true)
		case "zsh":
			return cmd.GenZshCompletion(out)
		case "fish":
			return cmd.GenFishCompletion(out, true)
		}
		return Usagef("no completion for the shell %s: choose bash, zsh or fish", Quote(*shell))
	})
}

// CompleteFlag says how to complete the value of one of cmd's flags.
func CompleteFlag(cmd *cobra.Command, flag string, complete cobra.CompletionFunc) {
	if err := cmd.RegisterFlagCompletionFunc(flag, complete); err != nil {
		panic(err) // the flag is misspelt or registered twice
	}
}

// CompleteLabel completes the last name in a list such as "secret,pi". It calls
// words, which returns every label name, only when a shell asks.
func CompleteLabel(words func() []string) cobra.CompletionFunc {
	return func(_ *cobra.Command, _ []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
		cut := strings.LastIndexByte(typed, ',') + 1
		var found []cobra.Completion
		for _, word := range words() {
			if strings.HasPrefix(strings.ToLower(word), strings.ToLower(typed[cut:])) {
				found = append(found, typed[:cut]+word)
			}
		}
		return found, cobra.ShellCompDirectiveNoFileComp
	}
}

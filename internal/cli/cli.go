// Package cli holds what the commands share: the style of messages, exit
// statuses, --version and shell completion.
package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"ixlab/internal/cli/safetext"
)

// Version is the release of the tools. The linker may set it.
var Version = "0.1.0"

// Exit is an error that ends the command with that status and no message.
type Exit int

// ErrFailed ends a command that has already reported what went wrong.
const ErrFailed = Exit(1)

func (e Exit) Error() string { return fmt.Sprintf("exit status %d", int(e)) }

type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// Usagef returns an error that ends the command with status 2.
func Usagef(format string, args ...any) error {
	return usageError{fmt.Errorf(format, args...)}
}

// Quote returns any bytes as one safe line of text; see safetext.Quote.
func Quote(s string) string { return safetext.Quote(s) }

// Warn prints "tool: cause" as one safe line.
func Warn(w io.Writer, tool string, err error) {
	// There is nowhere left to report a failure to report.
	_, _ = fmt.Fprintf(w, "%s: %s\n", tool, safetext.Line(err.Error()))
}

// Warnings prints the first few of warnings, and counts the rest.
func Warnings(w io.Writer, tool string, warnings []error) {
	const most = 10
	for i, warning := range warnings {
		if i == most && len(warnings) > most+1 {
			Warn(w, tool, fmt.Errorf("warning: and %d more", len(warnings)-most))
			return
		}
		Warn(w, tool, fmt.Errorf("warning: %w", warning))
	}
}

// Main runs cmd on the program's arguments and exits.
func Main(cmd *cobra.Command) {
	os.Exit(Run(cmd, os.Args[1:], os.Stdout, os.Stderr))
}

// Run runs cmd and returns its exit status: 0 if done, 1 if something failed,
// 2 for a usage error. A failed write to cmd.OutOrStdout is a failure, whether
// or not the command noticed it.
func Run(cmd *cobra.Command, args []string, stdout, stderr io.Writer) int {
	out := &output{w: stdout}
	cmd.SetArgs(append([]string{}, args...)) // given nil, cobra reads os.Args
	cmd.SetOut(out)
	cmd.SetErr(stderr)
	cmd.SilenceErrors, cmd.SilenceUsage = true, true
	cmd.Version = Version
	if cmd.Flags().Lookup("version") == nil {
		cmd.Flags().Bool("version", false, "print the version") // cobra's own would take -v
	}
	addCompletion(cmd)
	failed := false
	noteFailures(cmd, &failed)

	ran, err := cmd.ExecuteC()
	var status Exit
	switch {
	case errors.As(err, &status):
		if out.err == nil {
			return int(status)
		}
		err = out.err
	case err == nil && out.err == nil:
		return 0
	case err == nil:
		err = out.err
	}
	if !failed {
		err = suggestInLine(err)
	}
	Warn(stderr, cmd.Name(), err)
	// An error that none of the command's own functions returned is cobra's, about the arguments.
	if errors.As(err, new(usageError)) || !failed && out.err == nil {
		_, _ = fmt.Fprintf(stderr, "Run '%s --help' for usage.\n", ran.CommandPath())
		return 2
	}
	return 1
}

// suggestInLine folds the list that cobra puts under an unknown command into one line.
func suggestInLine(err error) error {
	message, list, ok := strings.Cut(err.Error(), "\n\nDid you mean this?\n")
	if !ok {
		return err
	}
	return fmt.Errorf(`%s (did you mean "%s"?)`, message, strings.Join(strings.Fields(list), `" or "`))
}

// noteFailures sets *failed when a function of cmd or of a subcommand returns an error.
func noteFailures(cmd *cobra.Command, failed *bool) {
	hooks := []*func(*cobra.Command, []string) error{
		&cmd.PersistentPreRunE, &cmd.PreRunE, &cmd.RunE, &cmd.PostRunE, &cmd.PersistentPostRunE,
	}
	for _, hook := range hooks {
		if run := *hook; run != nil {
			*hook = func(c *cobra.Command, args []string) error {
				err := run(c, args)
				*failed = err != nil
				return err
			}
		}
	}
	for _, sub := range cmd.Commands() {
		noteFailures(sub, failed)
	}
}

// output remembers the first write that failed, and refuses all later ones.
type output struct {
	w   io.Writer
	err error
}

func (o *output) Write(p []byte) (int, error) {
	if o.err != nil {
		return 0, o.err
	}
	n, err := o.w.Write(p)
	if err != nil {
		o.err = fmt.Errorf("writing standard output: %w", Cause(err))
	}
	return n, o.err
}

// Cause strips the call and path from an *os.PathError, for a message that
// names the file itself.
func Cause(err error) error {
	if pe, ok := err.(*os.PathError); ok { //nolint:errorlint // a wrapper's own words must stay
		return pe.Err
	}
	return err
}

// Command syslog steers the audit log, and reads it.
package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/spf13/cobra"

	"ixlab/internal/audit"
	"ixlab/internal/audit/client"
	"ixlab/internal/cli"
)

func main() { cli.Main(newCommand()) }

func newCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "syslog",
		Short: "Steer the audit log, and read it",
		Long: `Steer the audit log, and read it.

A MASK is letters for classes of records, or - for none:

  N  uses of file names       P  fork, exec, kill, exit   X  uses of privilege
  S  seeks                    L  explicit label changes   E  refusals
  U  writes to the user area  A  all label changes        T  uses of a traced file
  I  accesses of inodes       D  uses of descriptors         or process

Device 0 gets the mandatory records. In a session, all commands but write and
access need license g.`,
		Example: `  syslog print --outcome refused --since 1h
  syslog fset payroll.csv 1; syslog set 1 NDP
  syslog graph report.gz | dot -Tsvg > report.svg`,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return cli.Usagef("no command given")
			}
			return cli.Usagef("unknown command %q", args[0])
		},
	}
	root.AddCommand(onCommand(), offCommand(), getCommand(), setCommand(),
		fgetCommand(), fsetCommand(), pgetCommand(), psetCommand(),
		statusCommand(), rotateCommand(), writeCommand(),
		printCommand(), verifyCommand(), graphCommand(), accessCommand(), suggestCommand())
	return root
}

// withClient runs fn with a connection to the audit system.
func withClient(fn func(*client.Client) error) error {
	c, err := client.Open()
	if err != nil {
		return err
	}
	err = fn(c)
	if closeErr := c.Close(); err == nil {
		err = closeErr
	}
	return err
}

// ask makes one request, about a file unless that is nil, and prints its warning.
func ask(cmd *cobra.Command, file *string, r audit.Request) (reply audit.Reply, err error) {
	err = withClient(func(c *client.Client) error {
		if file == nil {
			reply, err = c.Do(r)
		} else if reply, err = c.DoFile(*file, r); err != nil {
			err = fmt.Errorf("%s: %w", cli.Quote(*file), err)
		}
		return err
	})
	if err == nil && reply.Warning != "" {
		warn(cmd, "warning: "+reply.Warning)
	}
	return reply, err
}

func warn(cmd *cobra.Command, message string) {
	cli.Warn(cmd.ErrOrStderr(), "syslog", errors.New(message))
}

func say(w io.Writer, format string, args ...any) error {
	_, err := fmt.Fprintf(w, format+"\n", args...)
	return err
}

func parseNumber(what, s string, least, most int) (int, error) {
	n, err := strconv.Atoi(s)
	if err != nil || n < least || n > most {
		return 0, cli.Usagef("%q is not a %s: give a number from %d to %d", s, what, least, most)
	}
	return n, nil
}

func parseDevice(s string) (uint8, error) {
	n, err := parseNumber("log device", s, 0, math.MaxUint8)
	return uint8(n), err
}

// Getplab prints the security labels and ceilings of processes.
package main

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"ixlab/internal/cli"
	"ixlab/internal/cli/listing"
	"ixlab/pkg/ix"
	"ixlab/pkg/state"
)

func main() {
	var asJSON, asTable, all bool
	cmd := &cobra.Command{
		Use:   "getplab [--json | --table] [--all] [pid ...]",
		Short: "Print the labels of processes",
		Long: `Print the label and the ceiling of this process, or of processes in live labsh
sessions. Outside a session the label is bottom and the ceiling is your clearance.`,
		DisableFlagsInUseLine: true,
		ValidArgsFunction:     completePID,
		RunE: func(cmd *cobra.Command, args []string) error {
			switch {
			case asJSON && asTable:
				return cli.Usagef("choose one of --json and --table")
			case all && len(args) > 0:
				return cli.Usagef("choose one of --all and process IDs")
			}
			var pids []int
			for _, arg := range args {
				pid, err := strconv.Atoi(arg)
				if err != nil || pid <= 0 {
					return cli.Usagef("%s is not a process ID", cli.Quote(arg))
				}
				pids = append(pids, pid)
			}
			return run(cmd, listing.FormatOf(asJSON, asTable), all, pids)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object a line")
	cmd.Flags().BoolVar(&asTable, "table", false, "print a table")
	cmd.Flags().BoolVar(&all, "all", false, "list the processes of live sessions")
	cli.Main(cmd)
}

func run(cmd *cobra.Command, format listing.Format, all bool, pids []int) (status error) {
	fail := func(err error) {
		if err != nil {
			cli.Warn(cmd.ErrOrStderr(), cmd.Name(), err)
			status = cli.ErrFailed
		}
	}
	names, err := ix.Names()
	if err != nil {
		return err
	}
	printer := listing.NewPrinter(cmd.OutOrStdout(), format, names)
	page := printer.NewPage(2)
	var live []state.ProcessInfo
	if all || len(pids) > 0 {
		live, err = ix.Processes() // one silent session does not hide the others
	} else {
		err = page.Self()
	}
	fail(err)
	if all {
		slices.SortFunc(live, func(a, b state.ProcessInfo) int { return cmp.Compare(a.PID, b.PID) })
		for _, p := range live {
			page.Process(p)
		}
	}
	for _, pid := range pids {
		if i := slices.IndexFunc(live, func(p state.ProcessInfo) bool { return p.PID == pid }); i >= 0 {
			page.Process(live[i])
		} else {
			fail(fmt.Errorf("%d: no such process in any live session that you can see", pid))
		}
	}
	if err := printer.Print(page); err != nil {
		return err
	}
	return cmp.Or(printer.Flush(), status)
}

func completePID(*cobra.Command, []string, string) ([]cobra.Completion, cobra.ShellCompDirective) {
	live, _ := ix.Processes() // offer what there is
	var pids []cobra.Completion
	for _, p := range live {
		pids = append(pids, cobra.CompletionWithDesc(strconv.Itoa(p.PID), cli.Quote(p.Program)))
	}
	return pids, cobra.ShellCompDirectiveNoFileComp
}

// Setlab sets the security labels of files.
package main

import (
	"os"

	"github.com/spf13/cobra"

	"ixlab/internal/cli"
	"ixlab/internal/cli/listing"
	"ixlab/internal/files/foreign"
)

type options struct {
	add, subtract, privileges, move               bool
	verbose, recursive, dryRun, downgrade         bool
	rules, restore, unpack, system, cipso, reason string
	modes                                         []string
}

func main() {
	cmd := command()
	args, dashed := takeDashedLabel(cmd.Flags(), os.Args[1:])
	run := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error { return run(cmd, append(dashed, args...)) }
	os.Exit(cli.Run(cmd, args, os.Stdout, os.Stderr))
}

func command() *cobra.Command {
	var o options
	cmd := &cobra.Command{
		Use: `setlab [-a | -s | -p] [-v] [-R] [-n] [--downgrade [--reason TEXT]] LABEL [file ...]
  setlab --move [-v] [-n] [--downgrade] LABEL file ...
  setlab --rules FILE [-v] [-n] [--downgrade] dir ...
  setlab --restore FILE [-v] [-n] [--downgrade]
  setlab --unpack DIR [-v]
  setlab --import selinux|smack [--cipso FILE] [-v] [-R] [-n] [--downgrade] file ...
  setlab --mode [+-]append|[+-]blind|[+-]transmute [-v] [-n] file ...`,
		Short: "Set security labels",
		Long: `Set the security label of each file, or of standard input. LABEL is names
(secret,pii), an SELinux level (s3:c0) or v10 text (e000 8000).

Outside a session, lowering a label needs -s or --downgrade. Inside one it needs
the license x, and changing privileges needs the license p.`,
		Example: `  setlab secret,pii payroll.csv
  setlab -R -a finance accounts/
  setlab -a F notes.txt                freeze its label
  setlab --downgrade --reason "totals only" public summary.txt`,
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, args []string) error {
			f, err := o.form(cmd.Flags(), args)
			if err != nil {
				return err
			}
			if f == unpacks {
				return readPack(cmd, o)
			}
			return run(cmd, o, f, args)
		},
		ValidArgsFunction: func(cmd *cobra.Command, args []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
			switch {
			case o.rules != "":
				return nil, cobra.ShellCompDirectiveFilterDirs
			case len(args) == 0 && o.restore == "" && o.unpack == "" && o.system == "" && o.modes == nil:
				return cli.CompleteLabel(listing.Words)(cmd, args, typed)
			}
			return nil, cobra.ShellCompDirectiveDefault
		},
	}
	f := cmd.Flags()
	f.BoolVarP(&o.add, "add", "a", false, "add LABEL to the present label")
	f.BoolVarP(&o.subtract, "subtract", "s", false, "subtract LABEL from the present label")
	f.BoolVarP(&o.privileges, "privileges", "p", false, "set capabilities and licenses only")
	f.BoolVarP(&o.verbose, "verbose", "v", false, "report old and new labels on standard error")
	f.BoolVarP(&o.recursive, "recursive", "R", false, "change everything below each directory, following no symbolic link")
	f.BoolVarP(&o.dryRun, "dry-run", "n", false, "change nothing, and report what would happen")
	f.BoolVar(&o.downgrade, "downgrade", false, "allow a label to fall")
	f.StringVar(&o.reason, "reason", "", "record `TEXT` as why a label falls, with the file's SHA-256")
	f.BoolVar(&o.move, "move", false, "move each file to the same place in the zone of LABEL")
	f.StringVar(&o.rules, "rules", "", "label each directory's tree by the rules in `FILE`")
	f.StringVar(&o.restore, "restore", "", "put back the labels that getlab --json wrote to `FILE`; - is standard input")
	f.StringVar(&o.unpack, "unpack", "", "make in `DIR` the files that getlab --pack wrote to standard input")
	f.StringVar(&o.system, "import", "", "take labels from `SYSTEM`: selinux or smack")
	f.StringVar(&o.cipso, "cipso", foreign.DefaultCipso, "map Smack labels through `FILE`, or the files of a directory")
	f.StringSliceVar(&o.modes, "mode", nil, "change a `MODE`: +append, +blind or +transmute, or the same with -")
	cmd.InitDefaultHelpFlag()
	choices := func(words ...string) cobra.CompletionFunc {
		return cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)
	}
	cli.CompleteFlag(cmd, "reason", cobra.NoFileCompletions)
	cli.CompleteFlag(cmd, "unpack", cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs))
	cli.CompleteFlag(cmd, "import", choices("selinux", "smack"))
	cli.CompleteFlag(cmd, "mode", choices("+append", "-append", "+blind", "-blind", "+transmute", "-transmute"))
	return cmd
}

// Getlab prints the security labels of files, descriptors and its own process.
package main

import (
	"slices"

	"github.com/spf13/cobra"

	"ixlab/internal/cli"
	"ixlab/internal/cli/listing"
)

type options struct {
	descriptors, recursive, json, table, why, derived, null, names, pack bool
	exceeds                                                              *string
}

func main() { cli.Main(command()) }

func command() *cobra.Command {
	var o options
	cmd := &cobra.Command{
		Use:   "getlab [-d] [-R] [--json | --table] [--exceeds LABEL] [--why] [file ...]\n  getlab --derived [-0 | --json] file ...\n  getlab --pack file ...\n  getlab --names",
		Short: "Print security labels",
		Long: `Print the security label of each file: its name, the label as v10 text, and
the label in names. With no file, print this process's label and ceiling.`,
		Example: `  getlab payroll.csv
  getlab -R --exceeds public dist/     the check before publishing
  getlab -R --json . > ../labels       a dump for setlab --restore
  getlab --pack data | ssh host setlab --unpack .
  getlab --why report.gz
  getlab --derived payroll.csv         where its data went`,
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, files []string) error {
			if o.names {
				return listNames(cmd, files)
			}
			if o.pack {
				return writePack(cmd, files)
			}
			if err := o.check(files); err != nil {
				return err
			}
			return list(cmd, o, files)
		},
	}
	f := cmd.Flags()
	f.BoolVarP(&o.descriptors, "descriptors", "d", false, "also print the label of each open descriptor")
	f.BoolVarP(&o.recursive, "recursive", "R", false, "print everything below each directory, following no symbolic link")
	f.BoolVar(&o.json, "json", false, "print one JSON object a line")
	f.BoolVar(&o.table, "table", false, "print a table")
	f.Func("exceeds", "list only files that `LABEL` does not dominate, and exit 1 if there are any", func(s string) error {
		o.exceeds = &s
		return nil
	})
	f.BoolVar(&o.why, "why", false, "tell how each file came by its label, and every source of its contents")
	f.BoolVar(&o.derived, "derived", false, "tell which files may hold each file's data, and how any of it has left")
	f.BoolVarP(&o.null, "null", "0", false, "with --derived, print only the present files, each ended by a NUL")
	f.BoolVar(&o.pack, "pack", false, "write the files and trees as a tar stream that keeps each label, for setlab --unpack")
	f.BoolVar(&o.names, "names", false, "list the names that labels can be made of")
	cli.CompleteFlag(cmd, "exceeds", cli.CompleteLabel(listing.Words))
	return cmd
}

func (o options) check(files []string) error {
	switch {
	case o.json && o.table:
		return cli.Usagef("choose one of --json and --table")
	case o.null && (!o.derived || o.json):
		return cli.Usagef("-0 goes with --derived, and with no other flag")
	case o.derived && (o.why || o.descriptors || o.recursive || o.table || o.exceeds != nil):
		return cli.Usagef("--derived goes with no flag but -0 or --json; a directory stands for all that is in it")
	case o.derived && (len(files) == 0 || slices.Contains(files, "")):
		return cli.Usagef("--derived needs a file")
	case o.why && (o.descriptors || o.recursive || o.table || o.exceeds != nil):
		return cli.Usagef("--why goes with no flag but --json")
	case len(files) > 0:
		return nil
	case o.why:
		return cli.Usagef("--why needs a file")
	case o.recursive:
		return cli.Usagef("-R needs a file or directory")
	case o.exceeds != nil && !o.descriptors:
		return cli.Usagef("--exceeds needs a label and then a file or directory")
	}
	return nil
}

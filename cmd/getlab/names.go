package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"ixlab/internal/cli"
	"ixlab/internal/files/getlabel"
	"ixlab/pkg/label"
)

// listNames prints each name of a lattice value, and its MLS level.
func listNames(cmd *cobra.Command, files []string) error {
	if len(files) > 0 || cmd.Flags().NFlag() > 1 {
		return cli.Usagef("--names goes with no file and no other flag")
	}
	s, err := getlabel.Open(false)
	if err != nil {
		return err
	}
	defer s.Close()
	cli.Warnings(cmd.ErrOrStderr(), cmd.Name(), s.Warnings)
	for _, word := range s.Names.Words() {
		if l, err := s.Names.ParseLattice(word); err == nil {
			level, _ := label.FormatMLS(l) // names are defined by levels
			if _, err := fmt.Fprintf(cmd.OutOrStdout(), "%s\t%s\n", word, level); err != nil {
				return err
			}
		}
	}
	return nil
}

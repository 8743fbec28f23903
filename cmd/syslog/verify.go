package main

import (
	"encoding/json"
	"errors"

	"github.com/spf13/cobra"

	"ixlab/internal/audit/client"
	"ixlab/internal/audit/journal"
	"ixlab/internal/cli"
)

func verifyCommand() *cobra.Command {
	var (
		source client.Source
		checks journal.Checks
		anchor string
		asJSON bool
	)
	cmd := &cobra.Command{
		Use: "verify", Short: "Check the hash chain, and name the first record changed, removed or reordered", Args: cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if cmd.Flags().Changed("anchor") {
				if checks.Anchor, err = journal.ParseAnchor(anchor); err != nil {
					return cli.Usagef("--anchor: %w", err)
				}
			}
			return withClient(func(c *client.Client) error {
				report, err := c.Verify(&source, checks)
				if err != nil {
					return err
				}
				if asJSON {
					return printReportJSON(cmd, report)
				}
				return printReport(cmd, report)
			})
		},
	}
	addSourceFlags(cmd, &source)
	cmd.Flags().StringVar(&anchor, "anchor", "", "require the record `SEQ:HASH`, as an earlier verify printed it")
	cmd.Flags().Uint64Var(&checks.From, "from", 0, "take record `SEQ` on trust, to check what follows a known fault")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	return cmd
}

func printReport(cmd *cobra.Command, r *journal.Report) error {
	for _, note := range r.Notes {
		warn(cmd, note)
	}
	switch {
	case r.Fault != nil:
		return errors.New(r.Fault.Message)
	case r.First == 0:
		return say(cmd.OutOrStdout(), "ok: no records")
	}
	return say(cmd.OutOrStdout(), "ok: records %d to %d are intact\nanchor %s", r.First, r.Last.Seq, r.Last)
}

func printReportJSON(cmd *cobra.Command, r *journal.Report) error {
	out := struct {
		OK      bool     `json:"ok"`
		First   uint64   `json:"first,omitempty"`
		Last    uint64   `json:"last,omitempty"`
		Anchor  string   `json:"anchor,omitempty"`
		Fault   string   `json:"fault,omitempty"`
		Seq     uint64   `json:"seq,omitempty"`
		Message string   `json:"message,omitempty"`
		Notes   []string `json:"notes,omitempty"`
	}{OK: r.Fault == nil, Notes: r.Notes}
	if r.Fault != nil {
		out.Fault, out.Seq, out.Message = r.Fault.Kind, r.Fault.Seq, r.Fault.Message
	} else if r.First > 0 {
		out.First, out.Last, out.Anchor = r.First, r.Last.Seq, r.Last.String()
	}
	if err := json.NewEncoder(cmd.OutOrStdout()).Encode(out); err != nil || out.OK {
		return err
	}
	return cli.ErrFailed
}

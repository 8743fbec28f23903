package main

import (
	"math"

	"github.com/spf13/cobra"

	"ixlab/internal/audit"
	"ixlab/internal/audit/record"
	"ixlab/internal/cli"
)

func getCommand() *cobra.Command {
	return maskCommand(audit.OpGet, "get N", "Print the mask of poison class N, 0 to 3, or with 4 the global mask")
}

func setCommand() *cobra.Command {
	return maskCommand(audit.OpSet, "set N MASK", "Set the mask of poison class N, 0 to 3, or with 4 the global mask")
}

func pgetCommand() *cobra.Command {
	return maskCommand(audit.OpPget, "pget PID", "Print the audit mask of a process in a running session")
}

func psetCommand() *cobra.Command {
	return maskCommand(audit.OpPset, "pset PID MASK", "Set the audit mask of a process in a running session")
}

// maskCommand makes one of the four commands that get or set a mask.
func maskCommand(op audit.Op, use, short string) *cobra.Command {
	sets, count := op == audit.OpSet || op == audit.OpPset, 1
	if sets {
		count = 2
	}
	return &cobra.Command{
		Use: use, Short: short, Args: cobra.ExactArgs(count), ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			request := audit.Request{Op: op}
			if op == audit.OpGet || op == audit.OpSet {
				var class int
				class, err = parseNumber("mask number", args[0], 0, audit.PoisonClasses)
				request.Class = uint8(class)
			} else {
				request.PID, err = parseNumber("process", args[0], 1, math.MaxInt32)
			}
			if err != nil {
				return err
			}
			if sets {
				if request.Mask, err = record.ParseMask(args[1]); err != nil {
					return cli.Usagef("%w", err)
				}
			}
			reply, err := ask(cmd, nil, request)
			if err != nil || sets {
				return err
			}
			return say(cmd.OutOrStdout(), "%s", reply.Mask)
		},
	}
}

func fgetCommand() *cobra.Command {
	return &cobra.Command{
		Use: "fget FILE", Short: "Print the poison class of a file", Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			reply, err := ask(cmd, &args[0], audit.Request{Op: audit.OpFget})
			if err != nil {
				return err
			}
			return say(cmd.OutOrStdout(), "%d", reply.Class)
		},
	}
}

func fsetCommand() *cobra.Command {
	return &cobra.Command{
		Use: "fset FILE N", Short: "Put a file in poison class N, 0 to 3", Args: cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			class, err := parseNumber("poison class", args[1], 0, audit.PoisonClasses-1)
			if err == nil {
				_, err = ask(cmd, &args[0], audit.Request{Op: audit.OpFset, Class: uint8(class)})
			}
			return err
		},
	}
}

package main

import (
	"encoding/json"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"ixlab/internal/audit"
	"ixlab/internal/cli"
)

func onCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "on FILE DEV",
		Short: "Nominate a file as the repository of a log device",
		Long: `Nominate a file as the repository of a log device, 0 to 255. The file must
exist, and be empty or hold audit records. From then on no session can read or
write it. Label it top or NO first.`,
		Args: cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			device, err := parseDevice(args[1])
			if err == nil {
				_, err = ask(cmd, &args[0], audit.Request{Op: audit.OpOn, Device: device})
			}
			return err
		},
	}
}

func offCommand() *cobra.Command {
	request := audit.Request{Op: audit.OpOff}
	cmd := &cobra.Command{
		Use: "off DEV", Short: "Turn a log device off", Args: cobra.ExactArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if request.Device, err = parseDevice(args[0]); err == nil {
				_, err = ask(cmd, nil, request)
			}
			return err
		},
	}
	cmd.Flags().BoolVar(&request.Release, "release", false, "also unseal its repository, leaving only the file's label to protect it")
	return cmd
}

func writeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "write DEV TEXT...", Short: "Add a record of your own to a log device", Args: cobra.MinimumNArgs(2),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			device, err := parseDevice(args[0])
			if err == nil {
				_, err = ask(cmd, nil, audit.Request{Op: audit.OpWrite, Device: device, Text: []byte(strings.Join(args[1:], " "))})
			}
			return err
		},
	}
	cmd.Flags().SetInterspersed(false) // the text may begin with a dash
	return cmd
}

func statusCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use: "status", Short: "Print the devices, the masks and the limits of rotation", Args: cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			reply, err := ask(cmd, nil, audit.Request{Op: audit.OpStatus})
			if err != nil {
				return err
			}
			s := reply.Settings
			if asJSON {
				return json.NewEncoder(cmd.OutOrStdout()).Encode(s)
			}
			var lines []string
			for _, n := range slices.Sorted(maps.Keys(s.Devices)) {
				state := "off"
				if s.Devices[n].On {
					state = "on"
				}
				lines = append(lines, "device "+strconv.Itoa(int(n))+"\t"+state+"\t"+s.Devices[n].Path)
			}
			for class, mask := range s.Poison {
				lines = append(lines, "poison "+strconv.Itoa(class)+"\t"+mask.String())
			}
			return say(cmd.OutOrStdout(), "%s\nglobal mask\t%s\nrotate size\t%d\nrotate keep\t%d",
				strings.Join(lines, "\n"), s.Global, s.Rotate.Size, s.Rotate.Keep)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	return cmd
}

func rotateCommand() *cobra.Command {
	var size, keep string
	cmd := &cobra.Command{
		Use: "rotate [--size BYTES] [--keep N]", Short: "Set when repositories rotate, and how many parts are kept", Args: cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			request := audit.Request{Op: audit.OpRotate}
			if cmd.Flags().Changed("size") {
				n, err := parseSize(size)
				if err != nil {
					return err
				}
				request.Size = &n
			}
			if cmd.Flags().Changed("keep") {
				n, err := parseNumber("number of parts", keep, 0, math.MaxInt32)
				if err != nil {
					return err
				}
				request.Keep = &n
			}
			if request.Size == nil && request.Keep == nil {
				return cli.Usagef("give --size, --keep or both; syslog status shows what they are now")
			}
			_, err := ask(cmd, nil, request)
			return err
		},
	}
	cmd.Flags().StringVar(&size, "size", "", "begin a new part rather than pass `BYTES`, with k, M or G; 0 for never")
	cmd.Flags().StringVar(&keep, "keep", "", "at each rotation delete all but the newest `N` rotated parts; 0 keeps all")
	return cmd
}

func parseSize(s string) (int64, error) {
	digits, shift := s, 0
	if s != "" {
		if i := strings.IndexByte("kKmMgG", s[len(s)-1]); i >= 0 {
			digits, shift = s[:len(s)-1], 10*(i/2+1)
		}
	}
	n, err := strconv.ParseUint(digits, 10, 63-shift)
	if n <<= shift; err != nil || n != 0 && n < audit.MinRotateSize {
		return 0, cli.Usagef("%q is not a size for rotation: give at least 4k, as in 64M, or 0 for never", s)
	}
	return int64(n), nil
}

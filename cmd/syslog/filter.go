package main

import (
	"path/filepath"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/sys/unix"

	"ixlab/internal/audit/client"
	"ixlab/internal/audit/record"
	"ixlab/internal/audit/show"
	"ixlab/internal/cli"
	"ixlab/internal/state"
)

func addSourceFlags(cmd *cobra.Command, s *client.Source) {
	cmd.Flags().Uint8VarP(&s.Device, "device", "d", 0, "read the repository of log device `DEV`")
	cmd.Flags().StringVar(&s.Copy, "log", "", "read `FILE` and its rotated parts, such as a copy from another machine")
	cmd.MarkFlagsMutuallyExclusive("device", "log")
}

// filterFlags are the filters as typed.
type filterFlags struct {
	show.Filter
	class, since, until string
	files, outcomes     []string
}

func (f *filterFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.class, "class", "", "only records of a class in `MASK`; - for those of none")
	flags.StringVar(&f.since, "since", "", "only records from `TIME` on: 2026-12-20, 14:30, or 2h for two hours ago")
	flags.StringVar(&f.until, "until", "", "only records before `TIME`")
	flags.Uint64Var(&f.After, "after", 0, "only records numbered above `SEQ`")
	flags.IntSliceVar(&f.PIDs, "pid", nil, "only records of process `PID`")
	flags.StringArrayVar(&f.Programs, "program", nil, "only records of the program `NAME`")
	flags.StringSliceVar(&f.Sessions, "session", nil, "only records of the session `ID`")
	flags.StringSliceVar(&f.Users, "user", nil, "only records of `USER`")
	flags.StringSliceVar(&f.Calls, "call", nil, "only records of the call `NAME`")
	flags.StringArrayVar(&f.files, "file", nil, "only records about `PATH`, by any name, or about what is under it")
	flags.StringSliceVar(&f.outcomes, "outcome", nil, "only records whose `OUTCOME` is done, refused, permitted or ignored")
	complete(cmd, "outcome", "done", "refused", "permitted", "ignored")
}

func complete(cmd *cobra.Command, flag string, words ...string) {
	// It fails only for a flag that does not exist.
	_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp))
}

func (f *filterFlags) parse(cmd *cobra.Command) (_ *show.Filter, err error) {
	given, now := cmd.Flags().Changed, time.Now()
	if given("class") {
		f.Class = new(record.Mask)
		if *f.Class, err = record.ParseMask(f.class); err != nil {
			return nil, cli.Usagef("--class: %w", err)
		}
	}
	if given("since") {
		if f.Since, err = show.ParseTime(f.since, now); err != nil {
			return nil, cli.Usagef("--since: %w", err)
		}
	}
	if given("until") {
		if f.Until, err = show.ParseTime(f.until, now); err != nil {
			return nil, cli.Usagef("--until: %w", err)
		}
	}
	for _, name := range f.outcomes {
		outcome, err := record.ParseOutcome(name)
		if err != nil {
			return nil, cli.Usagef("--outcome: %w", err)
		}
		f.Outcomes = append(f.Outcomes, outcome)
	}
	for _, path := range f.files {
		if path == "" {
			return nil, cli.Usagef("--file: the name is empty")
		}
		file, err := identify(path)
		if err != nil {
			return nil, err
		}
		f.Files = append(f.Files, file)
	}
	return &f.Filter, nil
}

// identify finds the name that records would give a file, which may be gone by now.
func identify(path string) (show.File, error) {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return show.File{}, err
	}
	file := show.File{Path: canonical(absolute)}
	if fd, err := unix.Open(path, unix.O_PATH|unix.O_CLOEXEC, 0); err == nil {
		defer unix.Close(fd)
		if f, err := state.NewFile(fd, file.Path); err == nil {
			file.ID = f.Identity()
		}
	}
	return file, nil
}

// canonical resolves the symbolic links in as much of an absolute path as exists.
func canonical(path string) string {
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	}
	if dir := filepath.Dir(path); dir != path {
		return filepath.Join(canonical(dir), filepath.Base(path))
	}
	return path
}

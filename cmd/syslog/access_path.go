package main

// syslog access PATH RIGHTS, which asks about path rules.

import (
	"cmp"
	"encoding/json"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"ixlab/internal/cli"
	"ixlab/internal/profile"
	"ixlab/pkg/check"
	"ixlab/pkg/ix"
)

type pathQuestion struct {
	profile string
	flags   profile.Flags
}

func (q *pathQuestion) add(cmd *cobra.Command) {
	f := cmd.Flags()
	f.StringVar(&q.profile, "profile", "", "ask about a path under the profile `NAME`")
	f.StringArrayVar(&q.flags.Write, "write", nil, "ask as if labsh had --write `PATH`")
	f.StringArrayVar(&q.flags.ReadOnly, "read-only", nil, "ask as if labsh had --read-only `PATH`")
	f.StringArrayVar(&q.flags.Hide, "hide", nil, "ask as if labsh had --hide `PATH`")
	cli.CompleteFlag(cmd, "profile", func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
		return profile.Names(), cobra.ShellCompDirectiveNoFileComp
	})
}

func asksAboutPath(cmd *cobra.Command) bool {
	return slices.ContainsFunc([]string{"profile", "write", "read-only", "hide"}, cmd.Flags().Changed)
}

// parseNeed reads letters, or the names of services. The letter w asks only
// about writing, as it does of labels.
func parseNeed(words []string) (need check.Rights, err error) {
	for _, word := range words {
		one, err := check.Service(strings.TrimPrefix(word, "+"))
		if err != nil && strings.Trim(strings.ToLower(word), "rwxa") == "" && word != "" {
			one, err = check.ParseRights(word)
			one &= check.ReadOnly | check.MayWrite | check.MayAppend
		}
		if need |= one; err != nil {
			return 0, err
		}
	}
	return need, nil
}

func (q *pathQuestion) answer(cmd *cobra.Command, args []string, asJSON bool) error {
	if cmd.Flags().Changed("ceiling") || cmd.Flags().Changed("float") {
		return cli.Usagef("--ceiling and --float are about labels, and cannot go with a question about a path")
	}
	need, err := parseNeed(args[1:])
	if err != nil {
		return cli.Usagef("%w", err)
	}
	site, rules, err := q.rules(cmd)
	if err != nil {
		return cli.Usagef("%w", err)
	}
	file, d, err := profile.Ask(rules, site, args[0], need)
	if err != nil {
		return cli.Usagef("%w", err)
	}
	a, text := struct {
		Allowed bool   `json:"allowed"`
		Path    string `json:"path"`
		Rule    string `json:"rule,omitempty"`
		Reason  string `json:"reason,omitempty"`
	}{Allowed: d == nil, Path: file}, "yes"
	if d != nil {
		a.Rule, a.Reason, text = d.Origin, d.String(), "no: "+d.String()
	}
	if asJSON {
		err = json.NewEncoder(cmd.OutOrStdout()).Encode(a)
	} else {
		err = say(cmd.OutOrStdout(), "%s", text)
	}
	if d != nil {
		return cmp.Or(err, error(cli.ErrFailed))
	}
	return err
}

func (q *pathQuestion) rules(cmd *cobra.Command) (site profile.Site, rules *check.Rules, err error) {
	names, err := ix.Names()
	p := new(profile.Profile)
	if err == nil && cmd.Flags().Changed("profile") {
		p, err = profile.Load(q.profile, names)
	}
	if err == nil {
		err = p.Add(q.flags)
	}
	if err == nil {
		site, err = profile.Here(os.Getenv("HOME"))
	}
	if err == nil {
		rules, err = p.Rules(site)
	}
	return site, rules, err
}

package main

import (
	"encoding/json"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"ixlab/internal/cli"
	"ixlab/pkg/check"
	"ixlab/pkg/ix"
	"ixlab/pkg/label"
)

func accessCommand() *cobra.Command {
	var (
		ceiling       string
		float, asJSON bool
		path          pathQuestion
	)
	cmd := &cobra.Command{
		Use:   "access SUBJECT OBJECT r|w",
		Short: "Say whether a process of one label may read or write a file of another",
		Long: `Say whether a process labelled SUBJECT may read or write a file labelled OBJECT,
by the checks that a session enforces. The status is 0 for yes and 1 for no.

Both labels are held still, unless --float lets loose ones rise as in a session.

With --profile, --write, --read-only or --hide the arguments are PATH RIGHT..., and
the answer is that of the path rules. A RIGHT is letters from rwxa, or a service:
` + strings.Join(check.Services(), ", ") + ".",
		Example: "  syslog access secret internal w\n  syslog access --float -C secret public secret,pii r\n  syslog access --profile agent .git/hooks/pre-commit add_name",
		Args: func(cmd *cobra.Command, args []string) error {
			if asksAboutPath(cmd) {
				return cobra.MinimumNArgs(2)(cmd, args)
			}
			return cobra.ExactArgs(3)(cmd, args)
		},
		ValidArgsFunction: func(cmd *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
			if asksAboutPath(cmd) && len(args) == 0 {
				return nil, cobra.ShellCompDirectiveDefault
			} else if asksAboutPath(cmd) {
				return check.Services(), cobra.ShellCompDirectiveNoFileComp
			}
			if len(args) >= 2 {
				return []string{"r", "w"}, cobra.ShellCompDirectiveNoFileComp
			}
			names, _ := ix.Names() // nil knows the built-in names
			return names.Words(), cobra.ShellCompDirectiveNoFileComp
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if asksAboutPath(cmd) {
				return path.answer(cmd, args, asJSON)
			}
			names, err := ix.Names()
			if err != nil {
				return err
			}
			q, err := parseQuestion(names, args, ceiling)
			if err != nil {
				return cli.Usagef("%w", err)
			}
			a := q.answer(float)
			if asJSON {
				err = json.NewEncoder(cmd.OutOrStdout()).Encode(a)
			} else {
				err = say(cmd.OutOrStdout(), "%s", a.text)
			}
			if err == nil && !a.Allowed {
				err = cli.ErrFailed
			}
			return err
		},
	}
	cmd.Flags().StringVarP(&ceiling, "ceiling", "C", "top", "the ceiling of the process, a `LABEL`")
	cmd.Flags().BoolVar(&float, "float", false, "let loose labels rise")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	path.add(cmd)
	return cmd
}

type question struct {
	names   *label.Names
	process check.Process
	file    check.File
	write   bool
}

type answer struct {
	Allowed bool `json:"allowed"`
	// Subject and Object are the labels afterwards.
	Subject string `json:"subject"`
	Object  string `json:"object"`
	Rule    string `json:"rule,omitempty"`
	Reason  string `json:"reason,omitempty"`
	text    string
}

func parseQuestion(names *label.Names, args []string, ceiling string) (q question, err error) {
	q = question{names: names, file: check.File{Ceiling: label.Top}}
	mode := strings.ToLower(args[2])
	if q.write = mode == "w"; !q.write && mode != "r" {
		return q, errors.New("the access must be r or w")
	}
	if q.process.Full, err = names.Parse(args[0]); err != nil {
		return q, err
	}
	if q.file.Full, err = names.Parse(args[1]); err != nil {
		return q, err
	}
	if q.process.Ceiling, err = names.ParseLattice(ceiling); err != nil {
		return q, err
	}
	if err := check.Start(check.Clearance{Ceiling: label.Top}, q.process.Label, q.process.Ceiling, 0); err != nil {
		return q, errors.New("no process can be so labelled: " + err.(*check.Refusal).Explain(names)) //nolint:errorlint // the only type
	}
	return q, nil
}

// decide asks the check that the monitor asks at a read or a write.
func (q question) decide(float bool) (check.Labels, *check.Refusal) {
	if !float {
		q.process.Fix, q.file.Fix = max(q.process.Fix, label.Frozen), max(q.file.Fix, label.Frozen)
	}
	decide := check.Read
	if q.write {
		decide = check.Write
	}
	after, err := decide(&q.process, &check.Descriptor{Exempt: true}, &q.file)
	refusal, _ := errors.AsType[*check.Refusal](err)
	return after, refusal
}

func (q question) answer(float bool) answer {
	format := q.names.Format
	after, refusal := q.decide(float)
	if refusal == nil {
		a := answer{Allowed: true, Subject: format(after.Process), Object: format(after.File), text: "yes"}
		if after.Process != q.process.Label {
			a.text += ": the process rises to " + a.Subject
		} else if after.File != q.file.Label {
			a.text += ": the file rises to " + a.Object
		}
		return a
	}
	a := answer{Subject: format(q.process.Label), Object: format(q.file.Label), Rule: refusal.Rule.String(), Reason: refusal.Explain(q.names)}
	if floated, refused := q.decide(true); refused != nil {
		a.Rule, a.Reason = refused.Rule.String(), refused.Explain(q.names)
	} else if q.write {
		a.Reason = a.Object + " does not dominate " + a.Subject + "; in a session a loose file would rise to " + format(floated.File)
	} else {
		a.Reason = a.Subject + " does not dominate " + a.Object + "; in a session a loose process would rise to " + format(floated.Process)
	}
	a.text = "no: " + a.Reason
	return a
}

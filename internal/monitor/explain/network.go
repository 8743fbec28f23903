package explain

import (
	"fmt"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/monitor/object"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// explainPlace is Explain for a place outside the session that a flag could open.
func (rep *Reporter) explainPlace(p *object.Process, r *check.Refusal, o *object.Object) string {
	cause, value := r.Explain(rep.names), o.Remedy.Value
	switch r.Rule {
	case check.RuleFileFixed, check.RuleFileCeiling:
		cause = fmt.Sprintf("it is %s since %s", rep.names.Format(p.Label), p.Since)
	case check.RuleNo:
		cause += ", because " + o.Why
	case check.RuleForbidden:
	default:
		return cause
	}
	if p.Label != label.Bottom {
		value += "=" + rep.names.Format(p.Label)
	}
	flags := o.Remedy.Flag + " " + safetext.Shell(value)
	if p.Network.Reach == check.ReachNone {
		flags = "--network listed " + flags
	}
	return cause + "; `" + flags + "` would allow it"
}

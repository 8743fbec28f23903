package explain

import (
	"fmt"

	"ixlab/internal/monitor/object"
	"ixlab/pkg/check"
)

// explainPlace is Explain for a place outside the session that a flag could open.
func (rep *Reporter) explainPlace(p *object.Process, r *check.Refusal, o *object.Object) string {
	cause := r.Explain(rep.names)
	switch r.Rule {
	case check.RuleFileFixed, check.RuleFileCeiling:
		cause = fmt.Sprintf("it is %s since %s", rep.names.Format(p.Label), p.Since)
	case check.RuleNo:
		cause += ", because " + o.Why
	case check.RuleForbidden:
	default:
		return cause
	}
	return cause + rep.placeHint(p, o.Remedy)
}

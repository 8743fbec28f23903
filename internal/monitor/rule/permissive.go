package rule

import (
	"ixlab/internal/monitor/object"
	"ixlab/pkg/check"
)

// LetsThrough reports whether --permissive overrides a refusal about o. What
// protects ixlab itself, or is no matter of labels, holds in any session.
func LetsThrough(t object.Terms, r *check.Refusal, o *object.Object) bool {
	return t.Permissive && r.Kind == check.ELAB && r.Rule != check.RuleSealed && r.Rule != check.RuleTrusted &&
		(o.Kind != object.KindFile || o.Disk != nil)
}

// Censors reports whether exit statuses and caught signals carry labels.
func Censors(t object.Terms) bool { return !t.DataOnly && !t.Permissive }

package explain

import (
	"ixlab/internal/monitor/object"
	"ixlab/pkg/check"
)

// Cure returns a clause on how to spare a well-known program a refusal, or "".
func Cure(p *object.Process, r *check.Refusal, o *object.Object) string {
	if p.Program != "git" || r.Rule != check.RuleProcessCeiling || o.Kind != object.KindFile || o.Disk == nil {
		return ""
	}
	if r.Check == "READ" { // labelling changes a file's date, so git wants to compare it
		return "; if git tracks it and it is only newly labelled, run `git status` once outside the session"
	}
	return "; if git tracks it, `git update-index --assume-unchanged` on it, outside the session, has git pass it over"
}

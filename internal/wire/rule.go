package wire

import "ixlab/pkg/check"

// A Rule is a check.PathRule whose names are bytes, since JSON would mend any that is not UTF-8.
type Rule struct {
	Path    []byte       `json:"path"`
	Pattern []byte       `json:"pattern,omitempty"`
	Rights  check.Rights `json:"rights"`
	Limit   bool         `json:"limit,omitempty"`
	Origin  string       `json:"origin"`
}

// PackRules gives a list as it is sent.
func PackRules(list []check.PathRule) (rules []Rule) {
	for _, r := range list {
		rules = append(rules, Rule{[]byte(r.Path), []byte(r.Pattern), r.Rights, r.Limit, r.Origin})
	}
	return rules
}

// Unpack undoes that for one.
func (r Rule) Unpack() check.PathRule {
	return check.PathRule{Path: string(r.Path), Pattern: string(r.Pattern), Rights: r.Rights, Limit: r.Limit, Origin: r.Origin}
}

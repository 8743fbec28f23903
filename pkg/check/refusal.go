package check

import (
	"fmt"

	"ixlab/pkg/label"
)

// Kind is the error number that IX gives a refusal.
type Kind uint8

// The kinds of refusal.
const (
	ELAB  Kind = iota // labels forbid it; EACCES to an unmodified program
	EPRIV             // privilege rules forbid it; EPERM
	ECONC             // another process has exclusive access; EBUSY
	EPERM             // ownership or a mode forbids it
)

func (k Kind) String() string {
	if k > EPERM {
		return fmt.Sprintf("kind(%d)", uint8(k))
	}
	return [...]string{"ELAB", "EPRIV", "ECONC", "EPERM"}[k]
}

// Rule is the step of a check that failed.
type Rule uint8

// The rules. Where labels are the cause, Have is not dominated by Limit.
const (
	RuleForbidden      Rule = iota // nothing in a session may do it; see Reason
	RuleProcessCeiling             // Limit is the ceiling of the process
	RuleFileCeiling                // Limit is the ceiling of the file system
	RuleProcessFixed               // Limit is the label of a process that cannot float
	RuleFileFixed                  // Limit is the label of a file that cannot float
	RuleProcessFile                // Limit is the label of the process written to
	RuleNo                         // the file is labelled NO
	RuleTrusted                    // the file has the privileges Priv
	RuleSealed                     // the file is ixlab's own
	RuleBlind                      // the directory is blind
	RuleAppend                     // the file is append-only
	RulePrivilege                  // the process lacks the capabilities Priv
	RuleOwner                      // the process does not own the file
	RuleLower                      // Have is the old label and Limit the new
	RuleBelowProcess               // Have is the label of the process and Limit the file's new one
	RuleLattice                    // Have is a special label where none may be
	RuleFixity                     // the fixity Fix may not be given or changed
	RuleExclusive                  // the file is in exclusive use
	RuleClearance                  // Limit is the user's clearance
	RuleLicense                    // the user is not cleared for the licenses Priv
)

var conditions = [...]string{
	RuleForbidden:      "allowed in a session",
	RuleProcessCeiling: "L <= C(p)",
	RuleFileCeiling:    "L <= C(f)",
	RuleProcessFixed:   "L <= L(p)",
	RuleFileFixed:      "L <= L(f)",
	RuleProcessFile:    "L <= L(q)",
	RuleNo:             "L(f) != NO",
	RuleTrusted:        "not T(f)",
	RuleSealed:         "f is not sealed",
	RuleBlind:          "f is not blind",
	RuleAppend:         "f is not append-only",
	RulePrivilege:      "T <= T(p)",
	RuleOwner:          "p owns f",
	RuleLower:          "old L <= new L",
	RuleBelowProcess:   "L(p) <= L",
	RuleLattice:        "L is a lattice value",
	RuleFixity:         "F may change",
	RuleExclusive:      "p = H(f)",
	RuleClearance:      "C(p) <= clearance",
	RuleLicense:        "U(p) <= cleared licenses",
}

// String returns the inequality, or other condition, that had to hold.
func (r Rule) String() string {
	if int(r) >= len(conditions) {
		return fmt.Sprintf("rule(%d)", uint8(r))
	}
	return conditions[r]
}

// A Refusal says which step of which check failed. It is the only error type
// of this package, and is always returned as a pointer.
type Refusal struct {
	Check       string // as the specification names it: "READ", "W", "setflab"
	Kind        Kind
	Rule        Rule
	Have, Limit label.Label // Have !<= Limit, where labels are the cause
	Priv        label.Priv
	Fix         label.Fixity
	Reason      string // if not empty, the whole explanation
}

// Error gives the check and its cause, in the built-in names.
func (r *Refusal) Error() string { return r.Check + ": " + r.Explain(nil) }

// Explain gives the cause as a lower-case clause in the names of n:
// "secret,pii is above the ceiling internal".
func (r *Refusal) Explain(n *label.Names) string {
	if r.Reason != "" {
		return r.Reason
	}
	have, limit := n.Format(r.Have), n.Format(r.Limit)
	switch r.Rule {
	case RuleProcessCeiling:
		return fmt.Sprintf("%s is above the ceiling %s", have, limit)
	case RuleFileCeiling:
		return fmt.Sprintf("%s is above the file system's ceiling %s", have, limit)
	case RuleProcessFixed:
		return fmt.Sprintf("the process is frozen at %s and cannot rise to %s", limit, have)
	case RuleFileFixed:
		return fmt.Sprintf("its label is %s at %s and cannot rise to %s", r.Fix, limit, have)
	case RuleProcessFile:
		return fmt.Sprintf("%s is above the other process's label %s", have, limit)
	case RuleNo:
		return "it is labelled NO"
	case RuleTrusted:
		return fmt.Sprintf("it is a trusted file (%s), which cannot be changed", r.Priv.Names())
	case RuleSealed:
		return "it holds ixlab's own state, and is labelled NO for every session"
	case RuleBlind:
		return "it is a blind directory, which cannot be listed"
	case RuleAppend:
		return "it is append-only"
	case RulePrivilege:
		return "it needs " + privilege(r.Priv)
	case RuleOwner:
		return "it belongs to another user"
	case RuleLower:
		return fmt.Sprintf("going from %s to %s would lower the label", have, limit)
	case RuleBelowProcess:
		return fmt.Sprintf("the new label %s does not dominate the process's label %s", limit, have)
	case RuleLattice:
		return have + " is not a lattice value"
	case RuleExclusive:
		return "another process has exclusive access to it"
	case RuleClearance:
		return fmt.Sprintf("%s is above the clearance %s", have, limit)
	case RuleLicense:
		return fmt.Sprintf("the clearance does not include license %s (%s)", r.Priv.Letters(), r.Priv.Names())
	}
	return "it fails " + r.Rule.String()
}

func privilege(p label.Priv) string {
	return fmt.Sprintf("privilege %s (license %s)", p.Names(), p.Letters())
}

// Forbid refuses something that no session may do. The reason is a lower-case
// clause, which Explain returns.
func Forbid(reason string) error {
	return &Refusal{Check: "session", Kind: EPERM, Rule: RuleForbidden, Reason: reason}
}

// above refuses because have is not dominated by limit.
func above(check string, rule Rule, have, limit label.Label) error {
	if !have.IsLattice() {
		rule = RuleNo
	}
	return &Refusal{Check: check, Kind: ELAB, Rule: rule, Have: have, Limit: limit}
}

// fixed refuses because at would have to float up to have, and is not loose.
func fixed(check string, rule Rule, have label.Label, at label.Full) error {
	return &Refusal{Check: check, Kind: ELAB, Rule: rule, Have: have, Limit: at.Label, Fix: at.Fix}
}

func sealed(check string) error {
	return &Refusal{Check: check, Kind: ELAB, Rule: RuleSealed, Have: label.No}
}

func trusted(check string, f *File) error {
	return &Refusal{Check: check, Kind: EPRIV, Rule: RuleTrusted, Priv: f.Caps | f.Lics}
}

func lacks(check string, c label.Priv) error {
	return &Refusal{Check: check, Kind: EPRIV, Rule: RulePrivilege, Priv: c}
}

func notOwner(check string) error {
	return &Refusal{Check: check, Kind: EPERM, Rule: RuleOwner}
}

func notLattice(check string, l label.Label) error {
	return &Refusal{Check: check, Kind: ELAB, Rule: RuleLattice, Have: l}
}

func badFixity(check string, fix label.Fixity, reason string) error {
	return &Refusal{Check: check, Kind: ELAB, Rule: RuleFixity, Fix: fix, Reason: reason}
}

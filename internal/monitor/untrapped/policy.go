package untrapped

// The filter follows from the session's policy. The table in docs/performance.md says
// what is trapped under which policy, and why that is safe.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/ledger"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// ChooseFilter fills in the part of a new session's terms that says what a free process does without a trap.
// What the first process would need a tripwire for, as all its descendants then would, stays trapped.
func ChooseFilter(terms *object.Terms, rules *check.Rules, log ledger.AuditLog) {
	// An untrapped read that a wake-up cuts short can be resumed only if the kernel shows its descriptor.
	terms.FreeReads = kernel.ShowsCalls
	// Every process shares these, few read them, and a socket there is soon unsafe for some.
	terms.Trapped = object.Number(unix.Stdout) | object.Number(unix.Stderr)
	var input unix.Stat_t
	if !terms.DataOnly && (unix.Fstat(unix.Stdin, &input) != nil || input.Mode&unix.S_IFMT != unix.S_IFCHR) { // so is a position
		terms.Trapped |= object.Number(unix.Stdin)
	}

	terms.FreeWrites = terms.DataOnly && terms.Label == label.Bottom
	if !kernel.ShowsCalls { // they are often a terminal; see canResumeWrite
		terms.TrappedWrites = object.Number(unix.Stdin) | terms.Trapped
	}

	terms.FreeLookups = terms.DataOnly && !lookupsMatter(terms, terms.Label, rules) && !ledger.AuditsLookups(log)
}

// lookupsMatter reports whether, under --flows data, the kernel could give the wrong answer to a look-up
// by a process with this label and these rules. It knows nothing of levels, or of hidden paths.
func lookupsMatter(terms *object.Terms, l label.Label, rules *check.Rules) bool {
	for ; rules != nil; rules = rules.Outer {
		if rules.Hides() {
			return true
		}
	}
	return terms.Multilevel && l != label.Bottom
}

// ChecksLookups reports whether the monitor must answer p's calls of stat, statfs, readlink and access.
// Whatever can make that true steps p.
func (k *Keeper) ChecksLookups(p *object.Process) bool {
	return !k.terms.FreeLookups || lookupsMatter(&k.terms, p.Label, p.Rules) || k.with.Ledger.AuditsLookups(p) ||
		k.terms.Masks && rule.ComparesInodes(p.Program)
}

// lacksLookupWire reports whether it must, and none of p's filters sees to that.
func (k *Keeper) lacksLookupWire(p *object.Process) bool {
	return k.terms.FreeLookups && !p.Wired().Lookups && k.ChecksLookups(p)
}

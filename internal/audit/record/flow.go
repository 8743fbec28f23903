package record

import "strings"

// The calls of the records from which lineage is worked out. They are of class A, and have no
// After, since they change no label. docs/lineage.md describes them.
const (
	// CallFlows comes before a session's first labelled record, and says that the session records its flows.
	CallFlows = "flows"
	// CallFlow says that data may pass from Source to Object from now on. One of the two is a process.
	CallFlow = "flow"
	// CallFlowOnce says that data passes from Source to Object at this moment.
	CallFlowOnce = "flow once"
	// CallFlowCopy is CallFlow from one file to another. Its Detail is the ID of the process that copies.
	CallFlowCopy = "flow copy"
	// CallFlowEnd ends the flow from Source to Object or, with no Source, every flow of the process Object.
	CallFlowEnd = "flow end"

	// CallBurst says that the session's next records, up to CallBurstEnd, are of reads and may be written late.
	CallBurst    = "flow burst"
	CallBurstEnd = "flow burst end"
	// CallEmptied says that the file Object was truncated to nothing.
	CallEmptied = "flow reset"

	// These have a Before, unlike the records of other classes that name the same calls.
	CallLinked  = "link"   // the file has gained the name in Object
	CallRemoved = "unlink" // it has lost the name in Object
)

// IsFlow reports whether r is one of the many records that only lineage needs.
func (r *Record) IsFlow() bool {
	return r.Call == CallFlows || r.Call == CallFlow || strings.HasPrefix(r.Call, CallFlow+" ")
}

// Outside begins the ID of a place that is written to, and from which labels follow the data no further.
const Outside = "out:"

// The details of those records.
const (
	// Nameless is for a removal or a write, and says that the file has no name left.
	Nameless = "it has no name now"
	// KeptAt, with a path after it, is for a write to a file that labsh itself may remove: one in a private home, a
	// draft or a scratch directory. The path is where the file is, as seen from outside the session.
	KeptAt = "kept at "
	// InAttribute is for a write to an extended attribute, which outlasts truncation.
	InAttribute = "in an attribute"
	// Unchecked is for a write that only the privilege nochk allows.
	Unchecked = "by nochk"

	// A write that leaves the session says where to.
	ToOutput = "labsh's output"
	ToHost   = "a host"
	ToCaller = "a caller"
	ToServer = "a server outside the session"
	ToDevice = "a device"
)

// Flow returns the record of a flow that has happened, for a tool that moves labelled data outside a session.
// by has the fields that say who moved it, and Subject must be the label of the data.
func Flow(by Record, from, to Node) Record {
	by.Class, by.Call, by.Source, by.Object, by.Before, by.After = Changes, CallFlowOnce, &from, to, nil, nil
	return by
}

// Release is the detail of a downgrade that has a reason. sum is the SHA-256 of the file, or "" if it has no contents.
func Release(sum, reason string) string {
	if sum == "" {
		return "downgrade, reason: " + reason
	}
	return "downgrade, sha256 " + sum + ", reason: " + reason
}

// ParseRelease reverses Release. Both results are "" for any other detail.
func ParseRelease(detail string) (sum, reason string) {
	before, reason, found := strings.Cut(detail, ", reason: ")
	if !found || !strings.HasPrefix(before, "downgrade") {
		return "", ""
	}
	_, sum, _ = strings.Cut(before, ", sha256 ")
	return sum, reason
}

package rule

import "ixlab/pkg/label"

// CopiedLabel returns what a file's label is to become when a process such as cp -a sets the
// attribute to given. Whatever would lower the label, loosen it or give privileges is left out.
func CopiedLabel(process label.Label, now, given label.Full) label.Full {
	want := now
	if given.Label != label.Yes && !given.Label.Leq(now.Label) && now.Label != label.No {
		want.Label = now.Label.Join(given.Label).Join(process)
	}
	if given.Fix == label.Frozen && now.Fix == label.Loose && process.Leq(given.Label) && given.Label == want.Label {
		want.Fix = label.Frozen
	}
	return want
}

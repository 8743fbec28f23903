package why

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"time"

	"ixlab/internal/audit/record"
	"ixlab/internal/audit/trace"
	"ixlab/internal/cli/safetext"
	"ixlab/pkg/label"
)

// maxSentences bounds the summary. The steps below it are all shown.
const maxSentences = 10

const hiddenPhrase = "with earlier steps that are above this file's label, and not shown in a session"

// branch is one clause of the story, with the clauses that may follow it.
type branch struct {
	phrase string
	step   *trace.Step // nil where the trail ends
	again  bool        // the step has been told in full before
	next   []*branch
}

// grow unfolds the history of a node into a tree, which tells each step once.
func (s *story) grow(h *trace.History, node *record.Node, told map[int]bool) []*branch {
	var first []*branch
	tail := &first
	for _, i := range h.Causes {
		step := &s.Steps[i]
		known := ""
		if node.Kind == "process" {
			known = s.noun(node)
		}
		b := &branch{phrase: s.phrase(&step.Entry, known), step: step, again: told[i] && step.Source != nil}
		told[i] = true
		if step.Source != nil && !b.again {
			b.next = s.grow(&step.History, step.Source, told)
		}
		*tail = append(*tail, b)
		if step.Source == nil && !gains(step) {
			tail = &b.next // a rename or a downgrade: what came before it follows it
		}
	}
	if h.Hidden {
		*tail = append(*tail, &branch{phrase: hiddenPhrase})
	}
	if h.FromPath != "" {
		*tail = append(*tail, &branch{phrase: safetext.Line(h.FromPath)})
	} else if h.Unexplained != label.Bottom {
		*tail = append(*tail, &branch{phrase: s.deadEnd(node.Kind, h.Unexplained, s.Truncated)})
	}
	return first
}

func gains(step *trace.Step) bool {
	if step.Before == nil {
		return true
	}
	before, after := step.Before.Label, step.After.Label
	return before != after && (!after.IsLattice() || before.IsLattice() && !after.Leq(before))
}

func (s *story) tree() []*branch {
	return s.grow(&s.History, &record.Node{Kind: "file"}, map[int]bool{})
}

// sentences gives one sentence for each way back through the tree.
func (s *story) sentences(tree []*branch) (all []string, more bool) {
	var walk func(sofar []string, branches []*branch)
	walk = func(sofar []string, branches []*branch) {
		for _, b := range branches {
			clauses := append(sofar, b.phrase) // used up before the next branch overwrites it
			if b.again {
				clauses = append(clauses, "as above")
			}
			if len(b.next) > 0 {
				walk(clauses, b.next)
			} else if len(all) == maxSentences {
				more = true
			} else if sentence := strings.Join(clauses, ", "); !slices.Contains(all, sentence) {
				all = append(all, sentence)
			}
		}
	}
	walk([]string{safetext.Quote(s.path)}, tree)
	return all, more
}

// tell writes the label, the sentences, and then every step with its time.
func (s *story) tell(out *bytes.Buffer) {
	tree := s.tree()
	fmt.Fprintf(out, "%s is %s", safetext.Quote(s.path), s.names.Format(s.Label))
	if len(tree) == 0 {
		out.WriteString(": nothing on record has raised it.\n")
		return
	}
	out.WriteString(":\n")
	sentences, more := s.sentences(tree)
	for _, sentence := range sentences {
		fmt.Fprintf(out, "  %s\n", sentence)
	}
	if more {
		out.WriteString("  and in more ways, below\n")
	}
	if len(s.Steps) > 0 {
		out.WriteByte('\n')
		s.tellSteps(out, tree)
	}
	if s.Truncated {
		fmt.Fprintf(out, "The history is longer than the %d steps shown.\n", len(s.Steps))
	} else if endsInFile(tree) {
		out.WriteString("A label has no record if it came with a copy or a backup, from the mounts or media table,\n" +
			"from its path, while class A or L was not audited, or before the oldest record that is kept.\n")
	}
	s.tellSources(out)
}

func endsInFile(branches []*branch) bool {
	return slices.ContainsFunc(branches, func(b *branch) bool {
		return b.step == nil && strings.HasPrefix(b.phrase, trailEnds) || endsInFile(b.next)
	})
}

// tellSteps indents only where the trail forks, so that a long chain stays narrow.
func (s *story) tellSteps(out *bytes.Buffer, tree []*branch) {
	width := 0
	for i := range s.Steps {
		width = max(width, len(s.names.Format(s.Steps[i].After.Label)))
	}
	var walk func(indent string, branches []*branch, session *string)
	walk = func(indent string, branches []*branch, session *string) {
		for i, b := range branches {
			lead, below := "", ""
			if last := i == len(branches)-1; !last {
				lead, below = "├─ ", "│  "
			} else if i > 0 {
				lead, below = "└─ ", "   "
			}
			when, after, notes, inner := "", "", "", session
			if b.step != nil {
				when, after = b.step.Time.Local().Format(time.DateTime), s.names.Format(b.step.After.Label)
				notes, inner = s.notes(b, session), &b.step.Session
			}
			fmt.Fprintf(out, "  %-*s  %-*s  %s%s%s\n", len(time.DateTime), when, width, after, indent+lead, b.phrase, notes)
			walk(indent+below, b.next, inner)
		}
	}
	walk("", tree, nil)
}

// notes gives the particulars of a step, and its session if that is news.
func (s *story) notes(b *branch, session *string) string {
	e := b.step
	notes := []string{fmt.Sprintf("%s by %s[%d]", safetext.Quote(e.Call), program(e.Program), e.PID)}
	if session == nil || *session != e.Session {
		if e.Session == "" {
			notes = append(notes, "outside a session")
		} else {
			notes = append(notes, fmt.Sprintf("in %s's session %s", safetext.Quote(e.User), safetext.Quote(e.Session)))
		}
	}
	if e.Outcome == record.Permitted {
		notes = append(notes, "only under --permissive")
	}
	if b.again {
		notes = append(notes, "continued above")
	}
	return "  (" + strings.Join(notes, ", ") + ")"
}

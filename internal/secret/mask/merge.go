package mask

import (
	"slices"
	"strings"

	"ixlab/internal/secret"
)

// An edit is what a session has made of a masked copy.
type edit struct {
	before map[string]string // the copy's values, as it was given
	text   string            // the copy now
	after  []entry
}

// An outcome has the names that an edit has set or taken away, and those that it would have set to a stand-in.
type outcome struct{ set, removed, refused []string }

// setAside begins each line that a merge has put out of use.
const setAside = "# before a labsh session: "

// merge returns the real file with the edit made to it. No line is lost: one that
// is changed or taken away stays as a comment. A value that holds a stand-in is left out.
func (ed edit) merge(real string, entries []entry, isStandIn func(string) bool) (string, outcome) {
	var out outcome
	now, changed := lastValues(ed.after), map[string]string{} // the lines for each name, or ""
	lineBreak := "\n"
	if strings.Contains(real, "\r\n") {
		lineBreak = "\r\n"
	}
	for _, e := range slices.Backward(ed.after) {
		_, done := changed[e.name]
		switch was, had := ed.before[e.name]; {
		case done || e.value != now[e.name] || had && was == e.value:
		case secret.IsStandIn(e.value) || isStandIn(e.value):
			out.refused = append(out.refused, e.name)
		default:
			lines := strings.TrimSuffix(strings.ReplaceAll(ed.text[e.start:e.end], "\r\n", "\n"), "\n") + "\n"
			changed[e.name], out.set = strings.ReplaceAll(lines, "\n", lineBreak), append(out.set, e.name)
		}
	}
	slices.Reverse(out.set)
	for _, e := range entries {
		_, had := ed.before[e.name]
		_, done := changed[e.name]
		if _, has := now[e.name]; had && !has && !done {
			changed[e.name], out.removed = "", append(out.removed, e.name)
		}
	}
	var b strings.Builder
	copied, placed := 0, map[string]bool{}
	for _, e := range entries {
		lines, isChanged := changed[e.name]
		if !isChanged {
			continue
		}
		b.WriteString(real[copied:e.start])
		for old := range strings.Lines(real[e.start:e.end]) {
			b.WriteString(setAside + strings.TrimRight(old, "\r\n") + lineBreak)
		}
		if copied = e.end; !placed[e.name] {
			b.WriteString(lines)
			placed[e.name] = true
		}
	}
	b.WriteString(real[copied:])
	for _, name := range out.set {
		if placed[name] {
			continue
		} else if text := strings.TrimPrefix(b.String(), byteOrderMark); text != "" && !strings.HasSuffix(text, "\n") {
			b.WriteString(lineBreak)
		}
		b.WriteString(changed[name])
	}
	return b.String(), out
}

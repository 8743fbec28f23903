package why

import (
	"bytes"
	"fmt"
	"io"
	"strconv"
	"strings"

	"ixlab/internal/audit/record"
	"ixlab/internal/audit/trace"
	"ixlab/internal/cli/safetext"
	"ixlab/pkg/label"
)

// Graph draws changes of label in Graphviz's DOT language. Arrows point the
// way that data went. It keeps nothing: a node is declared again whenever it
// changes, and Graphviz takes the last word.
type Graph struct {
	wording
	w     io.Writer
	begun bool
	err   error
}

// NewGraph returns an empty drawing. Nothing is written until the first Add, or Close.
func NewGraph(w io.Writer, names *label.Names) *Graph {
	return &Graph{wording: newWording(names), w: w}
}

// Add draws a record, if it tells of a change of label. Records come oldest first.
func (g *Graph) Add(e *record.Entry) error {
	if !trace.Happened(&e.Record) {
		return nil
	}
	from := "user:" + e.User
	switch {
	case trace.IsRename(&e.Record) || e.Source != nil && e.Source.ID == e.Object.ID:
		g.node(&e.Object, e.After.Label) // a new name
		return g.err
	case e.Source == nil:
		g.printf("\t%s [shape=plaintext, label=%s];\n", dotString(from), dotString(safetext.Quote(e.User)))
	case e.Source.Kind == "process" && e.Object.Kind != "process":
		from = e.Source.ID
		g.node(e.Source, e.Subject)
	default:
		// Its label is not in this record. Defaults apply only to a node not yet declared.
		from = e.Source.ID
		g.printf("\t{node [shape=%s, label=%s]; %s}\n", shape(e.Source), dotString(g.noun(e.Source)), dotString(from))
	}
	g.node(&e.Object, e.After.Label)
	style := ""
	if e.Outcome == record.Permitted {
		style = ", color=red"
	}
	g.printf("\t%s -> %s [label=%s%s];\n", dotString(from), dotString(e.Object.ID), dotString(safetext.Quote(e.Call)), style)
	return g.err
}

// Close ends the drawing.
func (g *Graph) Close() error {
	g.printf("}\n")
	return g.err
}

func (g *Graph) node(n *record.Node, l label.Label) {
	g.printf("\t%s [shape=%s, label=%s];\n", dotString(n.ID), shape(n), dotString(g.noun(n), g.names.Format(l)))
}

func (g *Graph) printf(format string, args ...any) {
	if !g.begun {
		g.begun = true
		g.printf("strict digraph labels {\n\trankdir=LR;\n\tnode [fontname=Helvetica];\n\tedge [fontname=Helvetica, fontsize=10];\n")
	}
	if g.err == nil {
		_, g.err = fmt.Fprintf(g.w, format, args...)
	}
}

func shape(n *record.Node) string {
	switch n.Kind {
	case "process":
		return "ellipse"
	case "file":
		return "note"
	case "directory":
		return "folder"
	}
	return "box"
}

// dotString quotes lines so that Graphviz shows them as they are. It would
// otherwise expand both backslash escapes and HTML entities.
func dotString(lines ...string) string {
	var b strings.Builder
	b.WriteByte('"')
	for i, line := range lines {
		if i > 0 {
			b.WriteString(`\n`)
		}
		for _, c := range []byte(safetext.Line(line)) {
			switch c {
			case '"', '\\':
				b.WriteByte('\\')
				b.WriteByte(c)
			case '&':
				b.WriteString("&amp;")
			default:
				b.WriteByte(c)
			}
		}
	}
	b.WriteByte('"')
	return b.String()
}

// draw writes the story's steps, and marks where it ends.
func (s *story) draw(out *bytes.Buffer) {
	g := &Graph{wording: s.wording, w: out}
	file := record.Node{Kind: "file", ID: "file", Name: s.path}
	if len(s.Causes) > 0 {
		object := &s.Steps[s.Causes[0]].Object
		file.Kind, file.ID = object.Kind, object.ID
	}
	ends := func(name string, h *trace.History, n *record.Node) {
		var why []string
		if h.FromPath != "" {
			why = append(why, s.names.Format(h.Unexplained), "by its path")
		} else if h.Unexplained != label.Bottom {
			why = append(why, s.names.Format(h.Unexplained), "no record")
		}
		if h.Hidden {
			why = append(why, "not shown")
		}
		if why != nil {
			g.printf("\t%s [shape=plaintext, label=%s];\n\t%[1]s -> %[3]s [style=dashed];\n", dotString(name), dotString(why...), dotString(n.ID))
		}
	}
	for i := len(s.Steps) - 1; i >= 0; i-- {
		step := &s.Steps[i]
		_ = g.Add(&step.Entry) // a bytes.Buffer takes every write
		if step.Source != nil {
			ends("end:"+strconv.Itoa(i), &step.History, step.Source)
		}
	}
	g.node(&file, s.Label)
	g.printf("\t%s [style=bold];\n", dotString(file.ID))
	ends("end", &s.History, &file)
	_ = g.Close()
}

package why

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"ixlab/internal/audit/lineage"
	"ixlab/internal/audit/record"
	"ixlab/internal/cli/safetext"
)

// List writes the present files, each with a NUL after it. The paths are absolute, so none can pass for an option.
// It leaves out those that have been listed, and adds the others to them.
func (d *Descent) List(w io.Writer, listed map[string]bool) error {
	out := bufio.NewWriter(w)
	for _, f := range d.present {
		if !listed[f.path] {
			listed[f.path] = true
			fmt.Fprint(out, f.path, "\x00")
		}
	}
	return out.Flush()
}

// Tell writes the answer for people.
func (d *Descent) Tell(w io.Writer) error {
	buffered := bufio.NewWriter(w)
	out := tabwriter.NewWriter(buffered, 0, 0, 2, ' ', 0)
	if len(d.present) == 0 {
		fmt.Fprintf(out, "No other file is known to hold data from %s.\n", safetext.Quote(d.path))
	} else {
		fmt.Fprintf(out, "Data from %s may be in:\n", safetext.Quote(d.path))
	}
	for _, f := range d.present {
		fmt.Fprintf(out, "  %s\t%s\t%s\n", d.name(f.path), d.labelOf(f.File), f.story())
	}
	heading(out, len(d.lost), "It was in these, which cannot be found:")
	for _, f := range d.lost {
		fmt.Fprintf(out, "  %s\t%s\t%s\n", d.name(f.path), d.labelOf(f.File), f.story())
	}
	heading(out, len(d.gone), "It was in these, and is gone:")
	times := map[string]int{} // a journal is made and removed again and again
	for _, f := range d.gone {
		times[lastName(f)]++
	}
	told := map[string]int{}
	for _, f := range d.gone {
		name := lastName(f)
		if told[name]++; times[name] == 1 {
			fmt.Fprintf(out, "  %s\t%s\n", d.name(name), did(fate(f), f.Gone))
		} else if told[name] == times[name] {
			fmt.Fprintf(out, "  %s\t%s, the last of %d\n", d.name(name), did(fate(f), f.Gone), times[name])
		}
	}
	if len(d.Exits) == 0 {
		fmt.Fprintln(out, "None of it is known to have left.")
	}
	heading(out, len(d.Exits), "It may have left by:")
	for _, x := range d.Exits {
		fmt.Fprintf(out, "  %s\t%s\n", x.Way, d.exitText(&x))
	}
	return cmp.Or(out.Flush(), buffered.Flush())
}

func heading(out io.Writer, lines int, text string) {
	if lines > 0 {
		fmt.Fprintln(out, text)
	}
}

func (w wording) labelOf(f *lineage.File) string {
	if f.Label != nil {
		return w.names.Format(*f.Label)
	}
	return safetext.Line(string(f.Spelled))
}

func (f located) story() string {
	var story string
	switch {
	case f.Derived:
		story = did("written", &f.By)
	case f.Asked:
		story = "is or was that file, under another name"
	default:
		return f.note
	}
	if f.Released {
		story += ", and since released"
	}
	if f.note != "" {
		story += ", " + f.note
	}
	return story
}

func fate(f *lineage.File) string {
	switch {
	case f.Emptied:
		return "overwritten"
	case f.Gone != nil:
		return "removed"
	case !f.Released:
		return "discarded with its layer, draft or session"
	}
	return "released, and followed no further"
}

func did(verb string, by *lineage.Act) string {
	if by == nil {
		return verb
	}
	return fmt.Sprintf("%s by %s at %s", verb, program(string(by.Program)), by.Time.Local().Format(time.DateTime))
}

func (w wording) exitText(x *lineage.Exit) string {
	if x.Way != lineage.Downgrade {
		return safetext.Line(string(x.Name)) + ", " + did("written", &x.By)
	}
	text := fmt.Sprintf("%s, from %s to %s, by %s at %s", w.name(string(x.Name)), w.names.Format(x.From), w.names.Format(x.To),
		safetext.Quote(string(x.By.User)), x.By.Time.Local().Format(time.DateTime))
	if x.Reason != "" {
		text += ": " + safetext.Line(string(x.Reason))
	}
	if x.SHA256 != "" {
		text += " (sha256 " + safetext.Line(x.SHA256) + ")"
	}
	return text
}

type actJSON struct {
	Time    time.Time   `json:"time,omitzero"`
	User    record.Text `json:"user,omitempty"`
	Program record.Text `json:"program,omitempty"`
	Session string      `json:"session,omitempty"`
}

type fileJSON struct {
	File     record.Text `json:"file"`
	Kind     string      `json:"kind,omitempty"`
	Names    string      `json:"names,omitempty"`
	How      string      `json:"how,omitempty"`
	Note     string      `json:"note,omitempty"`
	Released bool        `json:"released,omitempty"`
	Derived  bool        `json:"derived,omitempty"`
	actJSON
}

type exitJSON struct {
	Way    string      `json:"way"`
	Name   record.Text `json:"name"`
	From   string      `json:"from,omitempty"`
	To     string      `json:"to,omitempty"`
	SHA256 string      `json:"sha256,omitempty"`
	Reason record.Text `json:"reason,omitempty"`
	actJSON
}

// endJSON is how both answers end. In a session it has no anchor and no hash.
type endJSON struct {
	Doubts   []record.Text `json:"doubts"`
	Limit    string        `json:"limit,omitempty"`
	Complete bool          `json:"complete"`
	Anchor   string        `json:"anchor,omitempty"`
	Hash     string        `json:"hash,omitempty"`
}

func endOf(a *lineage.Answer, doubts []string) endJSON {
	end := endJSON{Doubts: []record.Text{}, Complete: len(doubts) == 0}
	for _, doubt := range doubts {
		end.Doubts = append(end.Doubts, record.Text(doubt))
	}
	if a.Latest.Seq != 0 {
		end.Anchor, end.Hash = a.Latest.String(), a.Latest.Hash.String()
	}
	return end
}

var ways = map[string]string{
	record.ToHost: "host", record.ToCaller: "caller", record.ToOutput: "output",
	record.ToServer: "server", record.ToDevice: "device", lineage.Downgrade: "downgrade",
}

// JSON writes the answer as one line. Strings are spelled as in records.
func (d *Descent) JSON(w io.Writer) error {
	out := struct {
		File    record.Text `json:"file"`
		Present []fileJSON  `json:"present"`
		Lost    []fileJSON  `json:"lost"`
		Gone    []fileJSON  `json:"gone"`
		Left    []exitJSON  `json:"left"`
		endJSON
	}{record.Text(d.canonical), d.filesJSON(d.present), d.filesJSON(d.lost), []fileJSON{}, []exitJSON{}, endOf(&d.Answer, d.Doubts)}
	for _, f := range d.gone {
		gone := fileJSON{File: record.Text(lastName(f)), How: strings.Trim(strings.Fields(fate(f))[0], ",")}
		if f.Gone != nil {
			gone.actJSON = actJSON(*f.Gone)
		}
		out.Gone = append(out.Gone, gone)
	}
	for _, x := range d.Exits {
		left := exitJSON{Way: cmp.Or(ways[x.Way], x.Way), Name: x.Name, SHA256: x.SHA256, Reason: x.Reason, actJSON: actJSON(x.By)}
		if x.Way == lineage.Downgrade {
			left.From, left.To = d.names.Format(x.From), d.names.Format(x.To)
		}
		out.Left = append(out.Left, left)
	}
	if d.Limit != nil {
		out.Limit, out.Complete = d.names.Format(*d.Limit), false
	}
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(out)
}

func (d *Descent) filesJSON(files []located) []fileJSON {
	all := make([]fileJSON, len(files))
	for i, f := range files {
		all[i] = fileJSON{File: record.Text(f.path), Names: d.labelOf(f.File), Note: f.note, Released: f.Released, actJSON: actJSON(f.By)}
	}
	return all
}

// Draw writes, in Graphviz's DOT language, one route to each file and to each way out.
func (d *Descent) Draw(w io.Writer) error {
	out := bufio.NewWriter(w)
	g := &Graph{wording: d.wording, w: out}
	for _, s := range d.Steps {
		for _, n := range [...]lineage.Node{s.From, s.To} {
			node := &record.Node{Kind: string(n.Kind), ID: string(n.ID), Name: string(n.Name)}
			g.printf("\t%s [shape=%s, label=%s];\n", dotString(node.ID), shape(node), dotString(g.noun(node)))
			if isOutside(node) {
				g.printf("\t%s [color=red, label=%s];\n", dotString(node.ID), dotString(node.Name))
			}
		}
		g.printf("\t%s -> %s;\n", dotString(string(s.From.ID)), dotString(string(s.To.ID)))
	}
	byName := map[record.Text]string{}
	for i := range d.Files {
		f := &d.Files[i]
		for _, name := range f.Names {
			byName[name] = f.ID
		}
		if f.Asked {
			g.printf("\t%s [shape=note, style=bold, label=%s];\n", dotString(f.ID), dotString(d.name(lastName(f)), d.labelOf(f)))
		}
	}
	for _, f := range d.present {
		g.printf("\t%s [shape=note, label=%s];\n", dotString(cmp.Or(f.ID, f.path)), dotString(d.name(f.path), d.labelOf(f.File)))
	}
	for _, f := range d.lost {
		g.printf("\t%s [style=dashed, color=red, label=%s];\n", dotString(f.ID), dotString(d.name(f.path), "cannot be found"))
	}
	for _, f := range d.gone {
		g.printf("\t%s [style=dashed, label=%s];\n", dotString(f.ID), dotString(d.name(lastName(f)), fate(f)))
	}
	for i, x := range d.Exits {
		if id := dotString(fmt.Sprint("downgrade:", i)); x.Way == lineage.Downgrade {
			g.printf("\t%s [shape=box, color=red, label=%s];\n", id, dotString("downgraded to "+d.names.Format(x.To), "by "+string(x.By.User), string(x.Reason)))
			g.printf("\t%s -> %s;\n", dotString(cmp.Or(byName[x.Name], string(x.Name))), id)
		}
	}
	return cmp.Or(g.Close(), out.Flush())
}

func isOutside(n *record.Node) bool { return strings.HasPrefix(n.ID, record.Outside) }

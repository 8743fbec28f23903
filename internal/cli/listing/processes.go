package listing

import (
	"strconv"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/files/dump"
	"ixlab/pkg/ix"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// Self adds the caller's label and ceiling. If reading the ceiling is refused,
// it shows as NO and the refusal is returned.
func (g *Page) Self() error {
	l, ceiling, err := ix.Getplab()
	if err != nil {
		var failed error
		if l, _, failed = ix.Status(); failed != nil {
			return err
		}
	}
	g.Process(state.ProcessInfo{Label: l, Ceiling: ceiling})
	return err
}

// Process adds a process: the caller if p has no PID.
func (g *Page) Process(p state.ProcessInfo) {
	ceiling := label.Full{Label: p.Ceiling}
	if g.p.format != JSON {
		which := ""
		if p.PID != 0 {
			which = " " + strconv.Itoa(p.PID) + " " + safetext.Quote(p.Program)
		}
		g.Line("proc lab"+which, &ix.FileInfo{Full: p.Label})
		g.Line("proc ceil"+which, &ix.FileInfo{Full: ceiling})
		return
	}
	g.open()
	if p.PID != 0 {
		g.number("pid", p.PID)
		g.string("session", p.Session)
		g.string("program", p.Program)
	}
	g.label("label", "names", p.Label)
	g.label("ceiling", "ceiling_names", ceiling)
	g.close()
}

func (g *Page) open() {
	g.text = strconv.AppendInt(append(g.text, `{"version":`...), dump.Version, 10)
}

func (g *Page) close() { g.text = append(g.text, "}\n"...) }

func (g *Page) number(key string, n int) {
	g.text = strconv.AppendInt(append(g.text, `,"`+key+`":`...), int64(n), 10)
}

func (g *Page) string(key, value string) {
	g.text = safetext.AppendJSON(append(g.text, `,"`+key+`":`...), value)
}

func (g *Page) label(v10Key, namesKey string, l label.Full) {
	s := g.spell(l)
	g.string(v10Key, s.v10)
	g.string(namesKey, s.names)
}

package listing

import (
	"strings"
	"testing"

	"ixlab/pkg/ix"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

func TestFormats(t *testing.T) {
	const v10 = "------ ------    ffff ffff ..."
	for format, want := range map[Format]string{
		Lines: "日本                \t" + v10 + "\ttop\n" +
			"fd 3                \t" + v10 + "\ttop\n" +
			`proc lab 7 "a\nb"   ` + "\t------ ------    0000 0000 ...\tpublic\n" +
			`proc ceil 7 "a\nb"  ` + "\t" + v10 + "\ttop\n",
		JSON: `{"version":1,"file":"日本","label":"` + v10 + `","names":"top","append":true}
{"version":1,"fd":3,"label":"` + v10 + `","names":"top"}
{"version":1,"pid":7,"session":"s","program":"a\nb","label":"------ ------    0000 0000 ...","names":"public","ceiling":"` + v10 + `","ceiling_names":"top"}
`,
	} {
		var out strings.Builder
		p := NewPrinter(&out, format, nil)
		page := p.NewPage(1)
		info := &ix.FileInfo{Full: label.Full{Label: label.Top}, Append: true}
		page.File("日本", 0, info)
		page.Descriptor(3, info)
		page.Process(state.ProcessInfo{Session: "s", PID: 7, Program: "a\nb", Ceiling: label.Top})
		if err := p.Print(page); err != nil || out.String() != want {
			t.Errorf("got %v\n%swant\n%s", err, &out, want)
		}
	}
}

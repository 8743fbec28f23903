package record

import (
	"encoding/json"
	"testing"
	"time"

	"ixlab/pkg/label"
)

func FuzzSkim(f *testing.F) {
	for _, name := range []string{"", "plain", `a"b`, `ends in \`, `\\"`, "\xff\n", `"},"source":{"kind":"file`} {
		f.Add(name)
	}
	f.Fuzz(func(t *testing.T, name string) {
		if len(name) > MaxText {
			t.Skip("it would be cut")
		}
		n := Node{"file", "id" + name, name}
		e := Entry{Seq: 7, Time: time.Now(), Record: Record{Program: name, Call: name, Object: n, Source: &n, After: new(label.Full), Detail: name}}
		line := new(Encoder).Seal(nil, &e, Hash{})
		line = line[:len(line)-1]
		var s Skimmed
		if !s.Skim(line) {
			t.Fatalf("%s is not skimmed", line)
		}
		hash, err := s.Hash()
		if s.Seq != 7 || s.Call.String() != name || s.Source.ID.String() != n.ID || s.Object.Name.String() != name ||
			s.Detail.String() != name || s.Before != nil || s.After == nil || hash != e.Hash || err != nil {
			t.Errorf("%s is skimmed as %q", line, []Raw{s.Call, s.Source.ID, s.Object.Name, s.Detail, s.Before, s.After})
		}
		for cut := range len(line) - trailer {
			if s.Skim(line[:cut]) && cut < trailer {
				t.Errorf("%s is taken for a record", line[:cut])
			}
		}
		var back Text
		if sent, err := json.Marshal(Text(name)); err != nil || json.Unmarshal(sent, &back) != nil || back != Text(name) {
			t.Errorf("%q comes back from JSON as %q", name, back)
		}
	})
}

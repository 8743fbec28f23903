package record

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"reflect"
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"ixlab/pkg/label"
)

var hostile = []string{
	"", "plain", "new\nline", "\x1b[2J\r", "\xff\xfe", "\xed\xb2\x80", "\u202e\u009b\u2028", "café 😀 \U000e0001", "\ufffd", `back\`, "\x00\x7f",
	`"},"outcome":"done","hash":"`, `{"kind":"file","id":"forged","name":"`, "x\"}\n" + `{"v":1,"seq":2}`, `\udc80`,
}

func sample(s string) Entry {
	return Entry{
		Record: Record{
			Class: Explicit | Changes, UID: 1000, Session: s, PID: 42, Program: s, Subject: label.Top, Call: s,
			Object: Node{s, s, s}, Source: &Node{"file", s, s},
			Before: &label.Full{Label: label.No}, After: &label.Full{Label: label.Top, Fix: label.Frozen, Caps: label.Log},
			Outcome: Permitted, Detail: s,
		},
		Seq: 7, Time: time.Date(2026, 12, 20, 1, 2, 3, 4000, time.UTC), User: s, Prev: &Hash{1},
	}
}

func FuzzRoundTrip(f *testing.F) {
	for _, s := range hostile {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		if len(s) > MaxText {
			t.Skip()
		}
		want := sample(s)
		line, ok := bytes.CutSuffix(new(Encoder).Seal(nil, &want, Hash{1}), []byte("\n"))
		if !ok || !utf8.Valid(line) || bytes.ContainsFunc(line, func(r rune) bool { return !strconv.IsPrint(r) }) {
			t.Fatalf("not one printable line: %q", line)
		}
		var standard struct{ Detail string }
		if err := json.Unmarshal(line, &standard); err != nil || utf8.ValidString(s) && standard.Detail != s {
			t.Errorf("encoding/json reads %q, %v from %s", standard.Detail, err, line)
		}
		var got Entry
		if err := new(Decoder).Decode(line, &got); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("decoded %+v, %v; want %+v", got, err, want)
		}
		if id, ok := ObjectID(line); !ok || string(id) != s {
			t.Errorf("ObjectID = %q, %v; want %q", id, ok, s)
		}
	})
}

func FuzzDecode(f *testing.F) {
	for _, s := range hostile {
		f.Add(new(Encoder).Append(nil, new(sample(s))))
	}
	f.Fuzz(func(t *testing.T, line []byte) {
		ObjectID(line)
		var e, again Entry
		if new(Decoder).Decode(line, &e) != nil || e.Time.UTC().Year() > 9999 || e.Time.UTC().Year() < 0 {
			return
		}
		if err := new(Decoder).Decode(new(Encoder).Append(nil, &e), &again); err != nil || again.Seq != e.Seq {
			t.Errorf("%q does not survive encoding again: %v", line, err)
		}
	})
}

func TestHashIsAsDocumented(t *testing.T) {
	e, prev := sample("x"), Hash{9}
	line := bytes.TrimSuffix(new(Encoder).Seal([]byte("earlier\n"), &e, prev)[8:], []byte("\n"))
	body, _, _ := bytes.Cut(line, []byte(`,"hash":`))
	if want := sha256.Sum256(append(prev[:], body...)); e.Hash != want {
		t.Errorf("hash %s, want %x", e.Hash, want)
	}
	var c Chain
	if !c.Follows(prev, line) || c.Follows(Hash{}, line) {
		t.Error("Follows does not depend on the previous hash")
	}
	for i := range line {
		line[i] ^= 0x20
		if c.Follows(prev, line) {
			t.Errorf("a change to byte %d went unnoticed", i)
		}
		line[i] ^= 0x20
	}
}

func TestDecodeRefuses(t *testing.T) {
	line := new(Encoder).Append(nil, new(sample("a\nb")))
	var e Entry
	for i := range line {
		if err := new(Decoder).Decode(line[:i], &e); !errors.Is(err, ErrDamaged) {
			t.Errorf("%s: %v", line[:i], err)
		}
	}
	if err := new(Decoder).Decode([]byte(`{"v":2,"new":true}`), &e); !errors.Is(err, VersionError(2)) {
		t.Errorf("a later version: %v", err)
	}
}

func TestLongestRecordFits(t *testing.T) {
	e := sample(strings.Repeat("\xff", 1<<20))
	line := new(Encoder).Append(nil, &e)
	if err := new(Decoder).Decode(line, &e); err != nil || len(line) >= MaxLine {
		t.Fatalf("%d bytes, %v", len(line), err)
	}
	if len(e.Detail) != MaxText || !strings.HasSuffix(e.Detail, "...") {
		t.Errorf("detail has %d bytes", len(e.Detail))
	}
}

func TestMask(t *testing.T) {
	for in, want := range map[string]string{"-": "-", "exal": "LAXE", "tExAlPdIuSn": "NSUIDPLAXET", "NN": "N"} {
		if m, err := ParseMask(in); err != nil || m.String() != want {
			t.Errorf("ParseMask(%q) = %v, %v; want %s", in, m, err, want)
		}
	}
	for _, in := range []string{"", "Z", "N-", "N S", "7", "ſ"} {
		if m, err := ParseMask(in); err == nil {
			t.Errorf("ParseMask(%q) = %v", in, m)
		}
	}
}

func TestSealDoesNotAllocate(t *testing.T) {
	var c Encoder
	e, buf := sample("/a/b"), make([]byte, 0, 4096)
	if n := testing.AllocsPerRun(10, func() { c.Seal(buf, &e, Hash{}) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

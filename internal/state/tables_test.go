package state

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"ixlab/internal/tablefile"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"ixlab/test/testenv"
)

func asWindowsSavesIt(s string) string {
	var b []byte
	for _, u := range utf16.Encode([]rune("\ufeff" + strings.TrimSpace(strings.ReplaceAll(s, "\n", "\r\n\r\n")))) {
		b = append(b, byte(u), byte(u>>8))
	}
	return string(b)
}

func TestTablesOfVersion1(t *testing.T) {
	shout := strings.NewReplacer("flows = data", "Flows\t=\tDATA", "secret", "Secret", "apollo", "APOLLO", "ceiling", "CEILING",
		"grade", "GRADE", "root", "Root", "localhost", "LocalHost", "nx", "NX", "s0:c7", "S0:C7", "  ", "\t")
	for name, save := range map[string]func(string) string{"clean": strings.Clone, "windows": asWindowsSavesIt, "case": shout.Replace} {
		t.Run(name, func(t *testing.T) {
			var tables []string
			for _, table := range []string{"config", "names", "media", "mounts", "clearances"} {
				tables = append(tables, table, save(fixture(t, "tables/"+table)))
			}
			d := newDir(t, tables...)
			if got := d.Config(); got != (Config{"data", true, d.join("veto.sh"), 2 * time.Second}) {
				t.Errorf("config is %+v", got)
			}
			checkMedia(t, d)
			checkMounts(t, d)
			checkClearances(t, d)
		})
	}
}

func checkMedia(t *testing.T, d *Dir) {
	for address, want := range map[string]string{
		"127.0.0.1:5432": "secret", "0.0.0.0:5432": "secret", "[::ffff:127.0.0.1]:5432": "secret",
		"[::ffff:0.0.0.0]:5432": "secret", "127.0.0.1:80": "internal", "127.0.0.2:5432": "internal",
		"10.9.9.9:80": "internal", "10.9.9.9:443": "confidential", "10.1.0.1:443": "s0:c7",
		"127.0.0.1:22": "NO", "[::]:22": "NO", "[::1%lo]:22": "NO", "[::1]:23": "public",
		"[fd12::1]:443": "pii", "[fd12::1]:80": "public", "192.0.2.7:1": "phi",
		"198.51.100.1:25": "NO", "[2001:db8::1]:25": "NO", "198.51.100.1:80": "public",
	} {
		if got := d.AddressLabel(netip.MustParseAddrPort(address)); got != testenv.Full(want).Label {
			t.Errorf("%s is %v, want %s", address, got, want)
		}
	}
	if got := d.AnyAddressLabel(); got != testenv.Full("secret,pii,phi,s0:c7").Label {
		t.Errorf("the join is %v", got)
	}
	for path, want := range map[string]string{
		"/nonexistent/app.sock": "public", "/nonexistent/my #1.sock": "secret,pii", "@abstract": "internal",
	} {
		if got, listed := d.MediumLabel(path); !listed || got != testenv.Full(want).Label {
			t.Errorf("%s is %v, %v", path, got, listed)
		}
	}
	if _, listed := d.MediumLabel("/nonexistent"); listed {
		t.Error("/nonexistent is listed")
	}
}

func checkMounts(t *testing.T, d *Dir) {
	ceiling := testenv.Full("secret,pii,s0:c7").Label
	for path, want := range map[string]Mount{
		"/nonexistent/data":        {Ceiling: ceiling, Default: testenv.Full("internal")},
		"/nonexistent/data/binary": {Ceiling: ceiling, Default: testenv.Full("internal")},
		"/nonexistent/data/bin/x":  {Ceiling: ceiling, Default: testenv.Full("frozen"), Privileges: label.NoChk | label.Extern},
		"/nonexistent/a b/c":       {Ceiling: label.Top, Default: testenv.Full("NO")},
	} {
		m := d.MountFor(path)
		if m == nil || m.Ceiling != want.Ceiling || m.Default != want.Default || m.Privileges != want.Privileges || m != d.MountFor(m.Path) {
			t.Errorf("%s is under %+v", path, m)
		}
	}
	if d.MountFor("/nonexistent/database") != nil || d.MountFor("") != nil || len(d.MountPaths()) != 3 {
		t.Errorf("entries are %q", d.MountPaths())
	}
}

func checkClearances(t *testing.T, d *Dir) {
	for uid, want := range map[uint32]check.Clearance{
		0:     {Ceiling: label.Top, Lics: label.AllPrivs, Upgrade: true, Downgrade: true},
		70001: {Ceiling: testenv.Full("secret,pii").Label, Lics: label.Extern, Upgrade: true},
		70002: {Ceiling: testenv.Full("secret,pii").Label, Downgrade: true},
		70003: {Ceiling: testenv.Full("internal,s0:c7").Label},
		70004: {},
	} {
		if got, err := d.Clearance(uid); err != nil || got != want {
			t.Errorf("user %d has %+v, %v", uid, got, err)
		}
	}
}

func TestTheOwnersClearance(t *testing.T) {
	uid := uint32(os.Geteuid())
	if c, err := newDir(t).Clearance(uid); err != nil || c.Ceiling != label.Top || c.Lics != label.AllPrivs || !c.Upgrade || !c.Downgrade {
		t.Errorf("without an entry: %+v, %v", c, err)
	}
	if c, err := newDir(t, "clearances", fmt.Sprint(uid, " internal")).Clearance(uid); err != nil || c != (check.Clearance{Ceiling: testenv.Full("internal").Label}) {
		t.Errorf("with an entry: %+v, %v", c, err)
	}
	for text, cause := range map[string]string{
		"\nno-such-user internal": `clearances:2: there is no user "no-such-user"`,
		"0 top\nroot internal":    "clearances:2: user 0 already has an entry",
	} {
		c, err := newDir(t, "clearances", text).Clearance(uid)
		if wantError(t, err, cause); c != (check.Clearance{}) {
			t.Errorf("%q gave %+v", text, c)
		}
	}
}

func TestPathsInTablesAreMadeCanonical(t *testing.T) {
	work := testenv.TempDir(t)
	testenv.OK(t, os.Mkdir(work+"/real", 0o755))
	testenv.OK(t, os.Symlink("real", work+"/link"))
	d := newDir(t, "mounts", work+"/link//later/ ceiling=public", "media", work+"/link/s secret")
	if _, listed := d.MediumLabel(work + "/real/s"); !listed || d.MountFor(work+"/real/later/f") == nil {
		t.Errorf("media %v, mounts %q", d.media.paths, d.MountPaths())
	}
}

func TestBadTablesNameFileLineAndCause(t *testing.T) {
	for _, c := range []struct{ table, text, cause string }{
		{"config", "flows", "SETTING = VALUE"},
		{"config", "flow = data", "unknown setting"},
		{"config", "flows = some", "all or data"},
		{"config", "flows = all\nflows = data", "already set on line 2"},
		{"config", "relabel = yes", "ix or trusted-extensions"},
		{"config", "relabel-script = veto", "would never run"},
		{"config", "relabel-script = ../veto", "must be in the state directory"},
		{"config", "relabel-timeout = 0", "a time such as"},
		{"names", "apollo", "LEVEL=NAME"},
		{"names", "c7=apollo", "not a level"},
		{"names", "s0:c464=far", "above the highest"},
		{"names", "s0:c8=", "cannot define"},
		{"names", "s0:c7=apollo\ns0:c8=face", "v10"},
		{"names", "s0:c7=apollo\ns0:c9=gemini\ns0:c8=Apollo", "another meaning"},
		{"media", "10.0.0.1", "and then a label"},
		{"media", "10.0.0.1 secert", "secret"},
		{"media", "10.0.0.1 YES", "lattice value or NO"},
		{"media", "db..example:5432 secret", "bad address"},
		{"media", "10.0.0.1:65536 secret", "a port is"},
		{"media", "10.1.2.3/8 secret", "write 10.0.0.0/8 or 10.1.2.3"},
		{"media", "localhost secret\n::1 pii", "another label"},
		{"media", `"/a b secret`, "not closed"},
		{"mounts", "data ceiling=secret", "absolute"},
		{"mounts", "/a b ceiling=secret", "double quotes"},
		{"mounts", "/a", "expected a path and then"},
		{"mounts", "/a ceiling= default=pii", "ceiling has no value"},
		{"mounts", "/a cieling=secret", "unknown option"},
		{"mounts", "/a ceiling=NO", "not a lattice value"},
		{"mounts", "/a default=YES", "a default is"},
		{"mounts", "/a privileges=z", "the letters are"},
		{"mounts", "/a ceiling=pii ceiling=top", "twice"},
		{"mounts", "/a ceiling=pii\n/a/ default=pii", "line 2 already"},
		{"mounts", "/a ceiling=internal\n/a/b default=secret", "above the ceiling internal"},
		{"mounts", "/a zone=NO", "not a lattice value"},
		{"mounts", "/a zone=pii zone=pii", "twice"},
		{"mounts", "/a zone=pii ceiling=top", "give zone= without those"},
		{"mounts", "/a default=pii zone=pii", "give zone= without those"},
		{"mounts", "/a zone=pii\n/b zone=pii", "line 2 already gives pii a zone"},
		{"mounts", "/a zone=pii\n/a/b default=public", `it lies in the zone "/a"`},
		{"clearances", "root", "USER CEILING"},
		{"clearances", "root secret x upgrad", "USER CEILING"},
		{"clearances", "root top guxnlp upgrade downgrad", `unknown authority "downgrad" (did you mean "downgrade"?)`},
		{"clearances", "root secret upgade,downgrade", `unknown authority "upgade"`},
		{"clearances", "root secret downgrade x", "downgrade comes after the ceiling and licenses"},
		{"clearances", "root top guxnlp upgrade lower", `unknown authority "lower"; a line`},
		{"clearances", "root zzzzrade", "unknown label name"},
		{"clearances", "root secert downgrade", `did you mean "secret"`},
		{"mounts", "/a ceiling=secret,default=internal", "separated by spaces, not commas"},
		{"mounts", "/a ceiling=secret; default=internal", "separated by spaces"},
		{"clearances", "root upgrade", "USER CEILING"},
		{"media", strings.Repeat("x\n", maxLines) + "x", "limit of 100000 entries"},
	} {
		_, err := openWith(t, c.table, "# comment\n"+c.text)
		wantError(t, err, fmt.Sprintf("/%s:%d: ", c.table, 2+strings.Count(c.text, "\n")))
		wantError(t, err, c.cause)
	}
}

// fuzzTable requires a parser to succeed, or to blame a line that exists.
func fuzzTable(f *testing.F, name string, parse func(*Dir, table) error, valid func(*Dir) bool) {
	f.Add(fixture(f, "tables/"+name))
	f.Fuzz(func(t *testing.T, text string) {
		lines, err := tablefile.Parse(name, []byte(text))
		if err != nil {
			return
		}
		d := &Dir{path: "/nonexistent"}
		d.names, _ = label.NewNames([]label.Definition{{Name: "apollo", Label: testenv.Full("s0:c7").Label}})
		if err = parse(d, table{name, lines}); err == nil {
			if !valid(d) {
				t.Fatalf("%q was accepted", text)
			}
		} else if e, ok := errors.AsType[*tablefile.Error](err); !ok || e.Line < 1 || e.Line > lines[len(lines)-1].Number {
			t.Fatalf("%q: %v", text, err)
		}
	})
}

func FuzzConfig(f *testing.F) {
	fuzzTable(f, "config", (*Dir).parseConfig, func(d *Dir) bool {
		c := d.Config()
		return (c.Flows == "all" || c.Flows == "data") && c.RelabelTimeout > 0 && (c.RelabelScript == "" || within(c.RelabelScript, d.path))
	})
}

func FuzzNames(f *testing.F) {
	fuzzTable(f, "names", (*Dir).parseNames, func(d *Dir) bool {
		for _, def := range d.Names().Definitions() {
			for _, spelling := range []string{def.Name, d.Names().Format(def.Label)} {
				if l, err := d.Names().ParseLattice(spelling); err != nil || l != def.Label {
					return false
				}
			}
		}
		return true
	})
}

func FuzzMedia(f *testing.F) {
	fuzzTable(f, "media", (*Dir).parseMedia, func(d *Dir) bool {
		for r, l := range d.media.addresses {
			if !r.prefix.IsValid() || l == label.Yes || r.prefix.IsSingleIP() && d.AddressLabel(netip.AddrPortFrom(r.prefix.Addr(), r.port)) != l {
				return false
			}
		}
		return d.AnyAddressLabel().IsLattice()
	})
}

func FuzzMounts(f *testing.F) {
	fuzzTable(f, "mounts", (*Dir).parseMounts, func(d *Dir) bool {
		for _, m := range d.mounts {
			if d.MountFor(m.Path) != m || !m.Ceiling.IsLattice() || m.Default.Trusted() || m.Default.Label == label.Yes {
				return false
			}
		}
		return true
	})
}

func FuzzClearances(f *testing.F) {
	fuzzTable(f, "clearances", (*Dir).parseClearances, func(d *Dir) bool {
		listed, _ := d.clearances()
		for _, c := range listed {
			if !c.Ceiling.IsLattice() {
				return false
			}
		}
		return true
	})
}

package explain

import (
	"strings"
	"testing"

	"ixlab/internal/monitor/object"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

func reporter(a object.Advice) *Reporter {
	a.Home, a.Programs = "/home/dev", []string{"/home/dev/tools/bin", "/usr/bin"}
	rep := New(object.Terms{Advice: a}, nil)
	rep.startedIn = "/home/dev/project"
	return rep
}

// flagsOf returns what a hint would have the user type.
func flagsOf(hint string) string {
	_, rest, _ := strings.Cut(hint, "`")
	flags, _, _ := strings.Cut(rest, "`")
	return flags
}

func TestHintsForPlaces(t *testing.T) {
	for _, c := range []struct {
		remedy        object.Remedy
		raised        bool
		plain, inWary string
	}{
		{object.Remedy{Flag: "--allow", Value: "pypi.org:443"}, false, "--allow pypi.org:443", "labsh --grant --allow pypi.org:443"},
		{object.Remedy{Flag: "--allow", Value: "pypi.org:443"}, true, "--allow pypi.org:443=top", ""},
		{object.Remedy{Flag: "--allow", Value: "api.anthropic.com:443"}, true, "", ""},
		{object.Remedy{Flag: "--allow", Value: "api.openai.com"}, true, "", ""},
		{object.Remedy{Flag: "--listen", Value: "3000"}, true, "--listen 3000=top", ""},
		{object.Remedy{Flag: "--allow", Value: "127.0.0.1:5432", Local: true}, false, "--allow 127.0.0.1:5432", "labsh --grant --allow 127.0.0.1:5432"},
		{object.Remedy{Flag: "--allow", Value: "[::1]:22", Local: true}, false, "", ""},
		{object.Remedy{Flag: "--allow", Value: "/run/docker.sock"}, false, "", ""},
		{object.Remedy{Flag: "--allow", Value: "/run/user/1000/bus"}, false, "", ""},
		{object.Remedy{Flag: "--allow", Value: "/run/unknown.sock"}, false, "--allow /run/unknown.sock", ""},
	} {
		p := new(object.Process)
		if c.raised {
			p.Label = label.Top
		}
		plain, wary := reporter(object.Advice{}).placeHint(p, c.remedy), reporter(object.Advice{Wary: true, ForTools: true}).placeHint(p, c.remedy)
		if flagsOf(plain) != c.plain || flagsOf(wary) != c.inWary {
			t.Errorf("%+v, raised %v: the hints are %q and %q", c.remedy, c.raised, plain, wary)
		}
	}
}

func TestHintsForPaths(t *testing.T) {
	for _, c := range []struct {
		denial        check.Denial
		plain, inWary bool
	}{
		{check.Denial{Path: "/home/dev/data/out.csv"}, true, true},
		{check.Denial{Path: "/var/tmp/out"}, true, true},
		{check.Denial{Path: "/home/dev/notes", OfParent: true}, false, false},
		{check.Denial{Path: "/home/dev"}, false, false},
		{check.Denial{Path: "/home"}, false, false},
		{check.Denial{Path: "/x", OfParent: true}, false, false},
		{check.Denial{Path: "/home/dev/.bashrc"}, true, false},
		{check.Denial{Path: "/home/dev/other/.git/hooks/pre-commit"}, true, false},
		{check.Denial{Path: "/home/dev/tools"}, true, false},
		{check.Denial{Path: "/home/dev/bin/ls"}, true, false},
		{check.Denial{Path: "/etc/cron.d/job"}, true, false},
		{check.Denial{Path: "/home/dev/keys/id", Origin: "--hide keys"}, true, false},
	} {
		c.denial.Need = check.MayWrite
		plain, wary := reporter(object.Advice{}).RuleHint(&c.denial), reporter(object.Advice{Wary: true, ForTools: true}).RuleHint(&c.denial)
		if (plain != "") != c.plain || (wary != "") != c.inWary {
			t.Errorf("%+v: the hints are %q and %q", c.denial, plain, wary)
		}
	}
}

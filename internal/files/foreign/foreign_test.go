package foreign

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"ixlab/pkg/label"
)

// expect checks each translation against an MLS level, or against part of an error.
func expect(t *testing.T, s System, cases map[string]string) {
	t.Helper()
	for value, want := range cases {
		got, err := s.translate(value)
		if level, notLevel := label.ParseMLS(want); notLevel == nil {
			if err != nil || got != level {
				t.Errorf("%q is %v, %v; want %s", value, got, err, want)
			}
		} else if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q is %v, %v; want the error %q", value, got, err, want)
		}
	}
}

func TestSELinux(t *testing.T) {
	expect(t, SELinux(), map[string]string{
		"system_u:object_r:etc_t:s0": "s0",
		"u:r:my-type_t:s3:c0,c4.c7":  "s3:c0,c4.c7",
		"u:r:t:s1:c2-s3:c2,c5":       "s3:c2,c5",
		"u:r:t:s0-s15:c0.c1023":      "s15:c0.c1023",
		"u:r:t:s0:c700":              "c700 is above the highest",
		"u:r:t":                      "has no level",
		"u:r:t:":                     "is not a level",
	})
}

func smack(t *testing.T, content string) (System, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "cipso")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return Smack(path)
}

func TestSmack(t *testing.T) {
	s, err := smack(t, "\ufeffPayroll 3\r\n\r\nHR:A,B\t2 1 02\nLab 5/2,4\nOps 1\nOPS 2\n@ 1")
	if err != nil {
		t.Fatal(err)
	}
	expect(t, s, map[string]string{
		"Payroll": "s3", "PAYROLL": "s3", "HR:A,B": "s2:c1,c2", "Lab": "s5:c2,c4",
		"Ops": "s1", "OPS": "s2", "ops": "is not in",
		"_": "s0", "@": "s1", "^": "is not in", "": "is not in",
	})
}

func TestBadCipso(t *testing.T) {
	for line, want := range map[string]string{
		"B":       "a mapping is",
		"B high":  "high is not the number",
		"B 250":   "level s250 is above the highest",
		"B 1 464": "category c464 is above the highest",
		"A 2":     "an earlier line maps A differently",
	} {
		if _, err := smack(t, "A 1\n"+line); err == nil || !strings.Contains(err.Error(), "cipso:2: "+want) {
			t.Errorf("%q: got %v, want %q", line, err, want)
		}
	}
}

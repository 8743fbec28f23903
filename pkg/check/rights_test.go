package check_test

import (
	"strings"
	"testing"

	"ixlab/pkg/check"
)

func TestAHyphenOnlyHoldsAPlace(t *testing.T) {
	for text, want := range map[string]string{
		"r-x": "rx", "RW-": "rw", "r--": "r", "---": "-", "--x": "x", "-w-": "w", "r--a": "r +append", "xr": "rx", "rx-": "rx",
		"-w": "", "-rw": "", "-wx": "", "-x": "", "r-w": "", "rx-w": "", "rwx-w": "", "rw-x": "", "rw-r--r--": "", "-r--r--r--": "", "rwxrwxrwx": "",
		"+w": "", "u+w": "", "a-w": "", "rwx -w": "", "644": "", "ro": "", "–": "", "r,w": "",
	} {
		got, err := check.ParseRights(text)
		if want == "" && (err == nil || !strings.Contains(err.Error(), "is not rights")) || want != "" && (err != nil || got.String() != want) {
			t.Errorf("%q reads as %q, %v", text, got, err)
		}
	}
}

func FuzzRights(f *testing.F) {
	for _, seed := range []string{"r-x", "rwx -link +append", "-w", "- +write"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		r, err := check.ParseRights(text)
		if err != nil {
			return
		}
		if again, err := check.ParseRights(r.String()); again != r || err != nil {
			t.Fatalf("%q is %q, which reads as %q, %v", text, r, again, err)
		}
		if lower := strings.ToLower(text); strings.Count(lower, "-") == 1 && strings.Contains(lower, "-w") && !strings.Contains(lower, "+write") && r.Has(check.MayWrite) {
			t.Fatalf("%q gives writing", text)
		}
	})
}

package site

import (
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"ixlab/test/testenv"
)

func readText(t *testing.T, text string) (Settings, error) {
	path := filepath.Join(t.TempDir(), "site")
	testenv.OK(t, os.WriteFile(path, []byte(text), 0o600))
	return readFile(path)
}

func TestVersion1AsPeopleSaveIt(t *testing.T) {
	want := Settings{
		Shell: "/bin/bash", Flows: "data", Network: "listed", Output: new("internal"),
		Allow: []string{"db.example.com:5432=secret", "example.com"}, Listen: []string{"8080"},
	}
	clean := string(testenv.Must(os.ReadFile("testdata/site.1")))
	for _, text := range []string{clean, "\ufeff" + strings.ReplaceAll(clean, "\n", " \r\n"), strings.ReplaceAll(clean, "flows = data", `Flows="DATA"`)} {
		if got, err := readText(t, text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q reads as %+v, %v", text, got, err)
		}
	}
}

func TestFaultsAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"shell = bash": "site:1: shell is a whole path", "\nflows": "site:2: expected SETTING = VALUE", "flows = some": "flows is all or data",
		"flows = all\nflows = data": "already set on line 1", "network = wide": "wide",
	} {
		if _, err := readText(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestLoginCrossesSudoWhole(t *testing.T) {
	args, env := []string{"-labsh", "-c", "", "a\nb \xff"}, []string{"A=1", "B="}
	gotArgs, gotEnv, err := unpack(testenv.Must(pack(args, env)))
	if err != nil || !slices.Equal(gotArgs, args) || !slices.Equal(gotEnv, env) {
		t.Errorf("got %q, %q, %v", gotArgs, gotEnv, err)
	}
	for _, forged := range []string{"", "!", "MQA5AGE=", "MQAwAGE=", "MgAxAGE="} { // counts of 9 and 0, and version 2
		if _, _, err := unpack(forged); err == nil {
			t.Errorf("%q was taken for a login", forged)
		}
	}
}

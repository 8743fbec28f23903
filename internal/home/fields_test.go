package home

import (
	"maps"
	"testing"
)

func TestKeptFieldsOfVersion1(t *testing.T) {
	want := map[string]keptField{"security.auth": {Value: `"oauth"`, Users: `"key"`}, "theme": {Users: "1"}}
	if got, err := readKeptFields("testdata/fields.1"); err != nil || !maps.Equal(got, want) {
		t.Errorf("got %q and %v, want %q", got, err, want)
	}
}

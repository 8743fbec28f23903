package layer

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"ixlab/test/testenv"
)

// The fixture is a store as a session that was killed has left it.
func TestLayersOfVersion1(t *testing.T) {
	store := In(testenv.Must(filepath.EvalSymlinks(t.TempDir())))
	testenv.OK(t, os.CopyFS(store.Path, os.DirFS("testdata/layers.1")))
	killed := filepath.Join(store.Path, "running", "KILLED")
	testenv.OK(t, os.WriteFile(killed, bytes.ReplaceAll(testenv.Must(os.ReadFile(killed)), []byte("@STORE"), []byte(store.Path)), 0o600))

	own, kept := store.Of(1000, "/home/dev/project"), store.Kept(1000)
	listed := testenv.Must(store.List())
	if len(listed) != 2 || listed[0].Layer != own || listed[1].Layer != kept || listed[0].Running || own.Size() == 0 {
		t.Fatalf("the layers are %+v", listed)
	}
	if live := testenv.Must(store.Tidy()); len(live) != 0 {
		t.Errorf("a killed session still uses %v", live)
	}
	for path, want := range map[string]string{
		own.Part("home/notes/a"):                                           "made by a session\n",
		own.Part("files/home/dev/settings"):                                "changed by a session\n",
		own.Part("seen", Digest("/home/dev/.npm/_cacache"), "upper/entry"): "package\n",
		kept.Part("files/home/dev/.tool/login"):                            "login\n",
		own.Part("home/settings"):                                          "", own.Part("home/unchanged"): "", own.Part("files/home/dev/unchanged"): "", killed: "",
	} {
		if got, _ := os.ReadFile(path); string(got) != want {
			t.Errorf("%s has %q, want %q", path, got, want)
		}
	}
	testenv.OK(t, store.Remove(own))
	if listed := testenv.Must(store.List()); len(listed) != 1 || listed[0].Layer != kept {
		t.Errorf("after a removal the layers are %+v", listed)
	}
}

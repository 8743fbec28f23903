package ix_test

import (
	"errors"
	"io/fs"
	"os"
	"testing"

	"golang.org/x/sys/unix"

	"ixlab/internal/state"
	"ixlab/pkg/ix"
	"ixlab/pkg/label"
	"ixlab/test/testenv"
)

func TestOutsideASession(t *testing.T) {
	testenv.EachUser(t, func(t *testing.T, e *testenv.Env) {
		t.Setenv("IXLAB_STATE", e.State)
		e.WriteFile("f", "")
		e.WriteFile(e.State+"/mounts", e.Work+" ceiling=topsecret\n")
		path := e.Path("f")
		names, err := ix.Names()
		if err != nil {
			t.Fatal(err)
		}
		secret, _ := names.Parse("secret")
		internal, _ := names.Parse("internal")
		no := label.Full{Label: label.No}
		step := func(what string, err, wantErr error, want label.Full) {
			t.Helper()
			if got, failed := ix.Getflab(path); !errors.Is(err, wantErr) || failed != nil || got != want {
				t.Errorf("%s: %v, and the label is %v (%v); want %v and %v", what, err, got, failed, wantErr, want)
			}
		}
		step("raise", ix.Setflab(path, secret), nil, secret)
		err = ix.Setflab(path, internal)
		step("lower", err, unix.EACCES, secret)
		if _, ok := errors.AsType[*ix.Error](err); !ok {
			t.Errorf("a refusal is a %T", err)
		}
		step("downgrade", ix.Downgrade(path, internal), nil, internal)
		step("to NO", ix.Setflab(path, no), nil, no)
		step("from NO", ix.Setflab(path, secret), unix.EACCES, no)
		step("downgrade from NO", ix.Downgrade(path, secret), nil, secret)
		step("missing", ix.Setflab(path+"x", secret), fs.ErrNotExist, secret)
		step("no descriptor", ix.Fsetflab(unix.AT_FDCWD, secret), unix.EBADF, secret)
		step("mode", ix.Setmode(path, ix.Mode{Append: new(true)}), nil, secret)

		f, err := os.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		defer f.Close()
		if info, err := ix.Describe(int(f.Fd())); err != nil || !info.Append || info.Full != secret {
			t.Errorf("Describe = %v, append %t, %v", info.Full, info.Append, err)
		}
		if ceiling, err := ix.Labmount(int(f.Fd())); err != nil || names.Format(ceiling) != "topsecret" {
			t.Errorf("Labmount = %v, %v", ceiling, err)
		}
		if self, ceiling, err := ix.Getplab(); err != nil || self != (label.Full{}) || ceiling != label.Top {
			t.Errorf("Getplab = %v, %v, %v", self, ceiling, err)
		}
		if err := ix.Setplab(&secret, nil); !errors.Is(err, ix.ErrNoSession) {
			t.Errorf("Setplab = %v", err)
		}

		if err := unix.Setxattr(path, state.Attribute, []byte("junk"), 0); err != nil {
			t.Fatal(err)
		}
		for _, path := range []string{path, path + "x"} {
			if got, err := ix.Getflab(path); err == nil || got != no {
				t.Errorf("a label that cannot be read is %v, %v", got, err)
			}
		}
	})
}

package execve

import (
	"testing"

	"golang.org/x/sys/unix"
)

func TestRecordedName(t *testing.T) {
	for _, c := range []struct {
		at         int
		name, want string
	}{
		{unix.AT_FDCWD, "./a", "./a"},
		{5, "/bin/a", "/bin/a"},
		{5, "", "/dev/fd/5"},
		{5, "bin/a", "/dev/fd/5/bin/a"},
		{5, "a/", "/dev/fd/5/a/"},
	} {
		if got := recordedName(c.at, c.name); got != c.want {
			t.Errorf("%q at %d: got %q, want %q", c.name, c.at, got, c.want)
		}
	}
}

func TestInterpreterIn(t *testing.T) {
	for head, want := range map[string]string{
		"#!/bin/sh\necho": "/bin/sh", "#! \t/usr/bin/env python3\n": "/usr/bin/env", "#!/bin/sh": "/bin/sh",
		"#!/bin/a\x00b": "/bin/a", "#!/bin/sh\r\n": "/bin/sh\r", "#!\n/bin/sh": "", " #!/bin/sh": "", "\x7fELF": "",
	} {
		if got := interpreterIn([]byte(head)); got != want {
			t.Errorf("%q: got %q, want %q", head, got, want)
		}
	}
}

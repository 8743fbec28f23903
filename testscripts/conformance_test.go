package testscripts

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// ixCalls are the rows of the IX specification's table of system calls.
const ixCalls = `access acct alarm biasclock brk chdir chmod chown chroot close creat dirread dup dup2 exec
	exit fchmod fchown fgetflab fmount fmount5 fork fsetflab fstat ftime funmount getegid geteuid getflab
	getgid getgroups getlogname getpgrp getpid getplab getppid getuid ioctl kill labmount link lock lseek
	lstat mkdir mknod nap nice nochk open pause pipe profil read readlink reboot rmdir seek select setflab
	setgid setgroups setlogname setpgrp setplab setruid setuid signal stat stime symlink sync syslog tell
	time times umask unlink unsafe utime vadvise vlimit vswapon vtimes wait write`

func TestConformancePage(t *testing.T) {
	page, err := os.ReadFile("../docs/conformance.md")
	if err != nil {
		t.Fatal(err)
	}
	var listed []string
	for line := range strings.Lines(string(page)) {
		cells := strings.Split(line, "|")
		if len(cells) != 5 || !strings.Contains(cells[1], "`") {
			continue
		}
		listed = append(listed, strings.Fields(strings.ReplaceAll(cells[1], "`", ""))...)
		if !strings.Contains(cells[2], "`") && !strings.Contains(cells[3], "No counterpart: ") {
			t.Errorf("%s has neither a test nor a reason", cells[1])
		}
	}
	slices.Sort(listed)
	if want := strings.Fields(ixCalls); !slices.Equal(listed, want) {
		t.Errorf("the page must list each call once:\n got %v\nwant %v", listed, want)
	}

	for _, name := range regexp.MustCompile("`([a-z]+_[a-z_]+)`").FindAllSubmatch(page, -1) {
		if _, err := os.Stat(string(name[1]) + ".txtar"); err != nil {
			t.Errorf("the page names a script that is not there: %v", err)
		}
	}
	scripts, err := filepath.Glob("ix_*.txtar")
	if err != nil {
		t.Fatal(err)
	}
	for _, script := range scripts {
		if name := strings.TrimSuffix(script, ".txtar"); !strings.Contains(string(page), "`"+name+"`") {
			t.Errorf("the page leaves out %s", name)
		}
	}
}

package noninterference

import (
	"errors"
	"os"
	"path/filepath"

	"ixlab/test/testenv"
)

// A private home: its layer, and a seen directory, whose files are copied up when they first change.
var _ = register(way{
	name:    "home",
	options: []string{"--home", "private", "--see", "@seen", "--write", "@lab"},
	prepare: func(r *run) {
		plantFiles(r)
		seen := filepath.Join(r.env.Home, "seen")
		r.values["home"], r.values["seen"], r.values["lab"] = r.env.Home, seen, r.env.Work
		testenv.OK(r.t, errors.Join(os.RemoveAll(seen), os.RemoveAll(r.env.Home+"/new"))) // an unsupervised run changes them
		testenv.OK(r.t, os.MkdirAll(seen+"/sub", 0o755))
		for _, name := range []string{"a", "b", "sub/c"} {
			testenv.OK(r.t, os.WriteFile(filepath.Join(seen, name), []byte("the user's own "+name), 0o644))
		}
	},
	objects: []object{
		{`lower=openat AT_FDCWD "@seen/{a|b}" O_RDONLY`, "lower:fd,in,inode,seekable"},
		{`upper=openat AT_FDCWD "{@seen/a|@seen/new|@home/new}" O_RDWR+O_CREAT 0600`, "upper:fd,in,out,inode,seekable"},
	},
	acts: `
		_t=openat AT_FDCWD "{@seen/a|@seen/b|@seen/sub/c|@seen/sub/~0/8|@home/new}" O_WRONLY+O_CREAT+{O_TRUNC|O_APPEND} 0600; write $_t "~/16" 1+~%15; close !_t
		{unlink "@seen/{a|sub/c}"|rename "@seen/{a|sub/c}" "@seen/{b|sub/~0/8}"|link "@seen/a" "@seen/sub/~0/8"}
		{chmod "@seen/{a|b|sub}" 0700+~%64|truncate "@seen/b" ~|fchmod $lower 0700+~%64}
		{setxattr "@seen/{a|b|sub}" "user.a" "~/16" 1+~%15 0|fsetxattr $lower "user.a" "~/16" 1+~%15 0}
	`,
	looks: `
		_t=openat AT_FDCWD "{@seen/a|@seen/b|@seen/sub/c|@seen/new|@home/new}" O_RDONLY; read $_t <z256> 256; close !_t
		_t=openat AT_FDCWD "{@seen|@seen/sub}" O_RDONLY+O_DIRECTORY; getdents64 $_t <z512> 512; close !_t
		{pread64 $lower <z256> 256 0|fstat $lower <z144>|fgetxattr $lower "user.a" <z64> 64}
		{lstat "@seen/{a|b|sub}" <z144>|getxattr "@seen/{a|b|sub}" "user.a" <z64> 64}
	`,
})

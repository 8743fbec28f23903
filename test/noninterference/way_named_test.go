package noninterference

import (
	"path/filepath"

	"ixlab/test/testenv"
)

// The first process joins a named session, so its descriptors are brought in from outside.
// There each refusal is written to the refused process's own standard error, which the other side may read.
var _ = register(way{
	name:    "named",
	options: []string{"--session", "pair"},
	prepare: func(r *run) {
		stateDir := filepath.Join(filepath.Dir(r.dir), "state")
		r.values["sealed"] = stateDir
		r.after = append(r.after, func() { testenv.StopSessions(filepath.Join(r.tools, "labsh"), stateDir) })
	},
	objects: []object{
		{`errors.r:0,errors.w:4=pipe2 <z8> O_NONBLOCK`, "errors.r:complaints errors.w:stderr"},
		{`errors.a:0,errors.b:4=socketpair AF_UNIX SOCK_STREAM+SOCK_NONBLOCK 0 <z8>`, "errors.a:complaints errors.b:stderr"},
	},
	acts: `
		dup3 $stderr 2 0; openat AT_FDCWD "@sealed/~/8" O_RDONLY
		dup3 $stderr 2 0; openat AT_FDCWD "@sealed" O_RDONLY
		dup3 $stderr 2 0; _f=openat AT_FDCWD "~/8" O_CREAT+O_RDWR 0644; fsetxattr $_f "user.ix.label" "~/8" 8 0
	`,
	looks: `
		read $complaints <z8> 8
	`,
})

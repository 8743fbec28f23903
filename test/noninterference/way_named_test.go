package noninterference

import (
	"os"
	"path/filepath"

	"ixlab/test/testenv"
)

// The first process joins a named session, so its descriptors are brought in from outside.
// There each refusal is written to the refused process's own standard error, which the other side may read.
var _ = register(way{
	name:    "named",
	options: []string{"--session", "pair", "--read-only", "kept"},
	prepare: func(r *run) {
		stateDir := filepath.Join(filepath.Dir(r.dir), "state")
		testenv.OK(r.t, os.Mkdir(filepath.Join(r.dir, "kept"), 0o755))
		r.after = append(r.after, func() { testenv.StopSessions(filepath.Join(r.tools, "labsh"), stateDir) })
	},
	objects: []object{
		{`errors.r:0,errors.w:4=pipe2 <z8> O_NONBLOCK`, "errors.r:complaints errors.w:stderr"},
		{`errors.a:0,errors.b:4=socketpair AF_UNIX SOCK_STREAM+SOCK_NONBLOCK 0 <z8>`, "errors.a:complaints errors.b:stderr"},
	},
	// A refusal quotes the name. The first read takes the part with the process's ID, which differs from run to run.
	acts: `
		dup3 $stderr 2 0; openat AT_FDCWD "kept/~/8" O_CREAT+O_RDWR 0644
		dup3 $stderr 2 0; mkdirat AT_FDCWD "kept/~/8" 0755
	`,
	looks: `
		read $complaints <z24> 24; read $complaints <z64> 64
	`,
})

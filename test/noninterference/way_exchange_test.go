package noninterference

import (
	"os"
	"os/exec"
	"path/filepath"

	"golang.org/x/sys/unix"

	"ixlab/internal/state"
	"ixlab/test/testenv"
)

// beside prepares a tool to run in the pair's directory, with its state directory.
func (r *run) beside(tool string, args ...string) *exec.Cmd {
	cmd := r.env.Command(filepath.Join(r.tools, tool), args...)
	cmd.Dir, cmd.Env = r.dir, append(cmd.Env, "IXLAB_STATE="+filepath.Join(r.dir, "../state"))
	return cmd
}

// Streams to other sessions, each of which copies what it gets to a file. One reads a pipe
// all the while. The others begin on a second pipe and on a socket once the pair has ended.
var _ = register(way{
	name: "sessions",
	prepare: func(r *run) {
		r.inherited = make([]*os.File, 36) // they become 40 to 42, which no template names
		for _, name := range []string{"live", "late", "socket"} {
			var ends [2]int
			err := unix.Pipe2(ends[:], unix.O_CLOEXEC)
			if name == "socket" {
				unix.Close(ends[0])
				unix.Close(ends[1])
				ends, err = unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
			}
			testenv.OK(r.t, err)
			from, to := os.NewFile(uintptr(ends[0]), name), os.NewFile(uintptr(ends[1]), name)
			r.inherited = append(r.inherited, to)
			copied := filepath.Join(r.dir, "../"+name)
			reader := r.beside("labsh", "--flows", "all", "--exec", "dd", "status=none", "conv=nocreat,notrunc", "of="+copied)
			reader.Stdin = from
			testenv.OK(r.t, os.WriteFile(copied, nil, 0o644))
			if name == "live" {
				testenv.OK(r.t, reader.Start())
			}
			r.after = append(r.after, func() {
				defer from.Close()
				testenv.OK(r.t, to.Close())
				if reader.Process == nil {
					testenv.OK(r.t, reader.Start())
				}
				testenv.OK(r.t, reader.Wait())
				r.survey("../" + name)
			})
		}
	},
	objects: []object{
		{`onward=dup {40|41|42}`, "onward"},
		{`further=openat AT_FDCWD "/proc/self/fd/{40|41}" O_WRONLY+O_NONBLOCK`, "further:onward"},
	},
	acts: `
		write $onward "~/16" 1+~%15
		writev $onward [["~/16"],1+~%15] 1
		vmsplice {40|41} [["~/16"],1+~%15] 1 SPLICE_F_NONBLOCK
		sendto 42 "~/16" 1+~%15 MSG_DONTWAIT 0 0
		sendmsg 42 [0,0,[["~/16"],1+~%15],1,0,0,0] MSG_DONTWAIT
		_t=openat AT_FDCWD "@secret" O_RDONLY; sendfile $onward $_t 0 16; close !_t
	`,
	looks: `
		ioctl {40|41} FIONREAD <z4>
	`,
})

// Transmuting directories, one public and one not, and then a pack of them, unpacked beside them.
var _ = register(way{
	name: "packs",
	prepare: func(r *run) {
		plantFiles(r)
		for name, l := range map[string]string{"d": "public", "e/sub": "secret"} {
			entry := state.Entry{Full: testenv.Full(l), Transmute: true}
			testenv.OK(r.t, unix.Setxattr(filepath.Join(r.dir, name), state.Attribute, entry.Encode(), 0))
		}
		r.after = append(r.after, func() {
			pack, unpack := r.beside("getlab", "--pack", "d", "e"), r.beside("setlab", "--unpack", "../unpacked")
			var err error
			unpack.Stdin, err = pack.StdoutPipe()
			testenv.OK(r.t, err)
			testenv.OK(r.t, os.Mkdir(filepath.Join(r.dir, "../unpacked"), 0o755))
			testenv.OK(r.t, pack.Start())
			_, _ = unpack.Run(), pack.Wait() // a step may have moved a directory away, or made a file unreadable
			r.survey("../unpacked")
		})
	},
	objects: []object{
		{`packed=openat AT_FDCWD "{d/a|e/a|d/new}" O_RDWR+O_CREAT 0644`, "packed:fd,in,out,inode,seekable"},
	},
	acts: `
		_t=openat AT_FDCWD "{d|e|e/sub}/{a|~0/8}" O_WRONLY+O_CREAT 0644; write $_t "~/16" 1+~%15; close !_t
		mkdir "{d|e/sub}/{made|~0/8}" 0700+~%64
		{rename|link} "{e/a|e/sub/a|d/a}" "{d/moved|e/sub/moved}"
		rename "e/sub/made" "d/made"
		symlink "~/16" "{d|e/sub}/link"
	`,
	looks: `
		_t=openat AT_FDCWD "{d/a|d/moved|e/a}" O_RDONLY; read $_t <z256> 256; close !_t
		_t=openat AT_FDCWD "{d|d/made}" O_RDONLY+O_DIRECTORY; getdents64 $_t <z512> 512; close !_t
	`,
})

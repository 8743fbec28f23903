package noninterference

import (
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"ixlab/internal/state"
	"ixlab/test/testenv"
)

// plantFiles makes d, which holds one file, e, which holds several, and a blind directory.
func plantFiles(r *run) {
	at := func(name string) string { return filepath.Join(r.dir, name) }
	for _, dir := range []string{"d", "e", "e/sub", "blind"} {
		testenv.OK(r.t, os.MkdirAll(at(dir), 0o755))
	}
	for _, file := range []string{"d/a", "e/a", "e/b"} {
		testenv.OK(r.t, os.WriteFile(at(file), []byte("0123456789 are the public contents of "+file), 0o644))
	}
	testenv.OK(r.t, unix.Setxattr(at("blind"), state.Attribute, r.blind, 0))
}

// The contents and seek pointers of open files.
var _ = register(way{
	name:    "files",
	prepare: plantFiles,
	objects: []object{
		{`file=openat AT_FDCWD "e/a" {O_RDWR|O_RDWR+O_APPEND}`, "file:fd,in,out,inode,seekable"},
		{`file.r=open "e/b" O_RDONLY; file.w={open "e/b" O_WRONLY|creat "e/b" 0644}`, "file.r:fd,in,inode,seekable file.w:fd,out,inode,seekable"},
		{`unnamed=openat AT_FDCWD "e" O_RDWR+O_TMPFILE 0600`, "unnamed:fd,in,out,inode,seekable"},
		{`memfd=memfd_create "~/8" MFD_ALLOW_SEALING; pwrite64 $memfd "0123456789abcdefghijklmnopqrstuvwxyz" # 0`, "memfd:fd,in,out,inode,seekable"},
		{`dir=openat AT_FDCWD "e" O_RDONLY+O_DIRECTORY`, "dir:fd,inode"},
	},
	acts: `
		lseek $seekable ~%30 {SEEK_SET|SEEK_CUR|SEEK_END}
		{pwrite64 $seekable "~/16" 16 ~%30|pwritev $seekable [["~/16"],16] 1 ~%30 0}
		ftruncate $seekable ~
		fallocate $seekable {0|FALLOC_FL_KEEP_SIZE|FALLOC_FL_KEEP_SIZE+FALLOC_FL_PUNCH_HOLE} 0 1+~%8*{1|PAGE}
		copy_file_range $in {0|[~%8]} $out {0|[40+~%8]} 1+~%8 0
		{fsync $seekable|fdatasync $seekable|sync_file_range $seekable 0 ~ 0}
		{fadvise64 $seekable 0 ~ POSIX_FADV_NORMAL|readahead $seekable 0 ~}
		ioctl $seekable FS_IOC_SETFLAGS [u32:FS_EXTENT_FL+~%2*FS_NODUMP_FL]
		fcntl $seekable F_SET_RW_HINT [1+~%5]
		fcntl $memfd F_ADD_SEALS ~%4*F_SEAL_SHRINK
		linkat AT_FDCWD "/proc/self/fd/$unnamed" AT_FDCWD "d/~/8" AT_SYMLINK_FOLLOW
		{getdents64|getdents} $dir [z256] 24+~%4*24
		lseek $dir ~ SEEK_SET
		mkdirat $dir "~/8" 0755
	`,
	looks: `
		{pread64 $seekable <z256> 256 0|preadv $seekable [<z256>,256] 1 0 0}
		lseek $seekable 0 {SEEK_END|SEEK_HOLE}
		ioctl $seekable FS_IOC_GETFLAGS <z8>
		fcntl $seekable F_GET_RW_HINT <z8>
		fstatfs $seekable <z120>
		fcntl $memfd F_GET_SEALS
		getdents64 $dir <z512> 512
		_t=openat AT_FDCWD "e/{a|b}" O_RDONLY; read $_t <z256> 256; close !_t
	`,
})

// Making, moving and removing the names of files that are held open.
var _ = register(way{
	name:    "names",
	prepare: plantFiles,
	objects: []object{
		{`held=openat AT_FDCWD "d/a" {O_RDONLY|O_PATH}`, "held:fd,named"},
		{`fresh=openat AT_FDCWD "{d|blind}/~0/8" O_RDWR+O_CREAT 0600`, "fresh:fd,named"},
		{`sub=openat AT_FDCWD "e/sub" O_RDONLY`, "sub:fd,named"},
	},
	acts: `
		{rename "d/a" "d/~0/8"|renameat AT_FDCWD "d/a" AT_FDCWD "{d|blind}/~0/8"}
		rename "d/a" "d/~0/8"; unlink "d/~0/8"
		renameat2 AT_FDCWD "{d/a|e/sub}" AT_FDCWD "{d|e|blind}/~0/8" {0|RENAME_NOREPLACE}
		{unlink "d/~0/8"|unlinkat AT_FDCWD "{d|blind}/~0/8" 0}
		{rmdir "{d|e/sub|e/~0/8}"|unlinkat AT_FDCWD "d" AT_REMOVEDIR}
		{link "d/a" "e/~0/8"|linkat AT_FDCWD "d/a" AT_FDCWD "{e|blind}/~0/8" 0}
		{mkdir "e/~0/8" 0700+~%64|mknod "e/~0/8" S_IFIFO+0600 0|mknodat AT_FDCWD "e/~0/8" S_IFREG+0600 0}
		{symlink "~/16" "{e|blind}/link"|symlinkat "~/16" AT_FDCWD "{e|blind}/link"}
		_t=openat AT_FDCWD "{e/~0/8|blind/new}" O_RDWR+O_CREAT 0600+~%64; close !_t
		fchdir $sub
	`,
	looks: `
		{readlink "/proc/self/fd/$named" <z256> 256|readlink "/proc/self/cwd" <z256> 256}
		{readlink "{e|blind}/link" <z64> 64|lstat "{e/link|blind/link|blind/new}" <z144>}
		_t=openat AT_FDCWD "{.|d|e|blind}" O_RDONLY+O_DIRECTORY; getdents64 $_t <z512> 512; close !_t
		_t=openat $sub ".." O_RDONLY; getdents64 $_t <z512> 512; close !_t
		getcwd <z256> 256
		{access "d/a" R_OK|faccessat AT_FDCWD "d/a" W_OK|faccessat2 AT_FDCWD "d/a" X_OK AT_EACCESS}
		_m=mmap 0 PAGE PROT_READ MAP_PRIVATE $named 0; _maps=open "/proc/self/maps" O_RDONLY; read $_maps <z3000> 3000; close !_maps
	`,
})

// What an inode holds besides its contents, by path.
var _ = register(way{
	name:    "inodes",
	prepare: plantFiles,
	objects: []object{
		{`path=openat AT_FDCWD "e/a" O_PATH`, "path:fd"},
		{`setxattr "e/a" "user.a" "public" 6 0; opened=openat AT_FDCWD "e/a" O_RDONLY`, "opened:fd,inode"},
	},
	acts: `
		{chmod "e/a" 0700+~%64|fchmodat AT_FDCWD "{e|e/a|blind}" 0700+~%64|fchmodat2 AT_FDCWD "e/a" 0700+~%64 0}
		{chown "e/a" -1 61000+~%50|lchown "e/a" -1 61000+~%50|fchownat AT_FDCWD "{e|e/a|blind}" -1 61000+~%50 0}
		{utime "e/a" [~,~]|utimes "e/a" [~,~,~,~]|futimesat AT_FDCWD "e/a" [~,~,~,~]}
		utimensat AT_FDCWD "{e|e/a|blind}" [~,~,{~,~|0,UTIME_OMIT}] 0
		truncate "e/a" ~
		{setxattr|lsetxattr} "{e|e/a|blind}" {"user.a"|"user.~/8"} "~/16" 1+~%15 0
		{removexattr|lremovexattr} "e/a" "user.a"
		chdir "@dir/e/sub"; chdir "@dir"
	`,
	looks: `
		stat "{e|e/a|blind}" <z144>
		newfstatat AT_FDCWD "{e|e/a|blind}" <z144> 0
		statx AT_FDCWD "{e|e/a|blind}" 0 STATX_BASIC_STATS <z256>
		{getxattr|lgetxattr} "{e|e/a|blind}" "user.a" <z64> 64
		{listxattr|llistxattr} "{e|e/a|blind}" <z256> 256
		statfs "e" <z120>
	`,
})

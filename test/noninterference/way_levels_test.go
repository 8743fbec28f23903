package noninterference

// Multilevel places, in which a raised process changes a copy: by name, and
// through what it opened while it was public.
var _ = register(way{
	name:    "levels",
	tables:  map[string]string{"paths": "@dir/e multilevel\n@dir/d/a multilevel"},
	prepare: plantFiles,
	objects: []object{
		{`cached=openat AT_FDCWD "{e/a|d/a}" {O_RDWR|O_RDWR+O_APPEND}`, "cached:fd,in,out,inode,seekable"},
		{`cache=openat AT_FDCWD "e" O_RDONLY+O_DIRECTORY`, "cache:fd,inode"},
		{`entry=openat AT_FDCWD "e/~0/8" O_RDWR+O_CREAT 0600`, "entry:fd,in,out,inode,seekable"},
	},
	acts: `
		_t=openat AT_FDCWD "{e/a|e/new|e/~0/8|e/sub/~0/8|d/a}" O_WRONLY+O_CREAT+{O_TRUNC|O_APPEND} 0600+~%64; write $_t "~/16" 1+~%15; close !_t
		_t=openat AT_FDCWD "/proc/self/fd/$cached" O_WRONLY; write $_t "~/16" 1+~%15; close !_t
		pwrite64 $cached "~/16" 16 ~%30
		{unlink "{e/a|e/b|d/a|e/~0/8}"|rmdir "e/sub"|unlinkat $cache "b" 0}
		rename "{e/a|e/b|d/a}" "{e/b|e/~0/8|e/sub/~0/8|d/~0/8}"
		_t=socket AF_UNIX SOCK_DGRAM 0; bind $_t [u16:AF_UNIX,"{e|e/sub}/~0/8"] #; close !_t
		link "e/a" "{e|d}/~0/8"
		{mkdir "e/~0/8" 0700+~%64|symlink "~/16" "e/link"|mkdirat $cache "~/8" 0755}
		mkdir "e/own" 0700; chdir "e/own"; mkdir "~/8" 0700; chdir "@dir"
		{chmod "{e|e/a|e/sub}" 0700+~%64|truncate "e/a" ~|utimensat AT_FDCWD "{e|e/a}" [~,~,~,~] 0}
		setxattr "{e|e/a|e/sub}" "user.a" "~/16" 1+~%15 0
		{removexattr "{e|e/a}" "user.a"|fsetxattr {$cache|$cached} "user.a" "~/16" 1+~%15 0}
		{fchmod {$cache|$cached} 0700+~%64|ioctl {$cache|$cached} FS_IOC_SETFLAGS [u32:FS_EXTENT_FL+~%2*FS_NODUMP_FL]}
	`,
	looks: `
		_t=openat AT_FDCWD "{e/a|e/b|e/new|d/a}" O_RDONLY; read $_t <z256> 256; close !_t
		_t=openat AT_FDCWD "{d|e|e/sub|e/own}" O_RDONLY+O_DIRECTORY; getdents64 $_t <z512> 512; close !_t
		{getdents64 $cache <z512> 512|lseek $cache 0 SEEK_CUR|pread64 $cached <z256> 256 0}
		{lstat "{e|e/a|e/b|e/sub|e/link|e/new|d/a}" <z144>|readlink "e/link" <z64> 64|getxattr "{e|e/a}" "user.a" <z64> 64}
		readlink "/proc/self/fd/$cached" <z256> 256
		{listxattr "{e|e/a|e/sub}" <z256> 256|fstat {$cache|$cached} <z144>|ioctl {$cache|$cached} FS_IOC_GETFLAGS <z8>}
	`,
})

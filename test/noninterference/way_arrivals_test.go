package noninterference

// Files that are held open while they, or their directories, come to a path that has a floor.
var _ = register(way{
	name:    "arrivals",
	tables:  map[string]string{"paths": "@dir/*/guarded label=secret\n@dir/vault/a label=secret"},
	prepare: plantFiles,
	objects: []object{
		{`arriving=openat AT_FDCWD "{d/a|e/a}" {O_RDONLY|O_RDWR}`, "arriving:fd,in,inode,seekable"},
		{`nameless=openat AT_FDCWD "e" O_RDWR+O_TMPFILE 0600`, "nameless:fd,in,out,inode,seekable"},
	},
	acts: `
		{rename|link} "{d/a|e/a}" "{d|e}/guarded"
		linkat AT_FDCWD "/proc/self/fd/$nameless" AT_FDCWD "{d|e}/guarded" AT_SYMLINK_FOLLOW
		{rename "{d|e}" "vault"|rename "vault" "~0/8"|renameat2 AT_FDCWD "e/b" AT_FDCWD "e/guarded" RENAME_EXCHANGE}
		{symlink "{b|../e/b}" "{d|e}/guarded"|symlink "e" "vault"}
		_t=openat AT_FDCWD "{d/guarded|e/guarded|vault/a}" O_WRONLY+O_CREAT 0600; write $_t "~/16" 1+~%15; close !_t
	`,
	looks: `
		pread64 $arriving <z256> 256 0
		_t=openat AT_FDCWD "{d/a|e/a|e/b}" O_RDONLY; read $_t <z256> 256; close !_t
	`,
})

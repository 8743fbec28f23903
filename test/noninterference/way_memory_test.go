package noninterference

// Each mapping is four pages.
var _ = register(way{
	name:    "memory",
	prepare: plantFiles,
	objects: []object{
		{`shared=mmap 0 4*PAGE PROT_READ+PROT_WRITE MAP_SHARED+MAP_ANONYMOUS -1 0`, "shared:map"},
		{`private=mmap 0 4*PAGE PROT_READ+PROT_WRITE MAP_PRIVATE+MAP_ANONYMOUS -1 0`, "private:map"},
		{
			`backing={openat AT_FDCWD "e/a" O_RDWR|memfd_create "m" 0}; ftruncate $backing 4*PAGE; ` +
				`view=mmap 0 4*PAGE {PROT_READ|PROT_READ|PROT_READ+PROT_WRITE} {MAP_SHARED|MAP_SHARED|MAP_PRIVATE} $backing 0`,
			"view:map backing",
		},
		{
			`_t=openat AT_FDCWD "e/b" O_RDONLY; seen=mmap 0 4*PAGE PROT_READ MAP_PRIVATE $_t 0; close !_t; ` +
				`truncate "e/b" 4*PAGE`,
			"seen:map",
		},
		{ // a mapping whose name has gone, of a file that is then raised by another name
			`_t=openat AT_FDCWD "gone" O_RDWR+O_CREAT 0644; ftruncate $_t 4*PAGE; linkat AT_FDCWD "gone" AT_FDCWD "kept" 0; close !_t; ` +
				`_t=openat AT_FDCWD "gone" O_RDONLY; nameless=mmap 0 4*PAGE PROT_READ {MAP_PRIVATE|MAP_SHARED} $_t 0; close !_t; ` +
				`unlinkat AT_FDCWD "gone" 0; {setlab "kept"|getpid}; kept=openat AT_FDCWD "kept" O_WRONLY`,
			"nameless:map kept:backing",
		},
	},
	acts: `
		copy $map+{0|~%4*PAGE} "~/16" 16
		copy [z8] $map+~%4*PAGE 8
		{mprotect $map 4*PAGE PROT_READ+PROT_WRITE|pkey_mprotect $map 4*PAGE PROT_READ+PROT_WRITE -1}; copy $map "~/16" 16
		madvise $map+~%4*PAGE PAGE {MADV_REMOVE|MADV_DONTNEED|MADV_POPULATE_READ}
		{mlock|mlock2|munlock} $map+~%4*PAGE PAGE 0
		{msync $map 4*PAGE MS_ASYNC|mseal $map+~%4*PAGE PAGE 0|mbind $map+~%4*PAGE PAGE MPOL_LOCAL 0 0 0}
		migrate_pages {0|@L} 2 [1] [1]
		{remap_file_pages $map PAGE 0 ~%4 0|set_mempolicy_home_node $map+~%4*PAGE PAGE 0 0}
		_m=mremap $map 0 PAGE MREMAP_MAYMOVE; copy $_m "~/16" 16; munmap !_m PAGE
		_m=mmap 0 PAGE PROT_READ+PROT_WRITE MAP_SHARED $backing 0; copy $_m "~/16" 16; munmap !_m PAGE
		{pwrite64 $backing "~/16" 16 0|close !backing}
		_t=openat AT_FDCWD "e/{a|b}" O_WRONLY; write $_t "~/16" 16; close !_t
		process_vm_writev @L [["~/16"],16] 1 [$map,16] 1 0
		{futex $map+~%4*4 FUTEX_WAKE 1|futex_wake $map+~%4*4 0xffffffff 1 2|futex_requeue [0,$map,2,0,$map+4,2] 0 0 ~%4}
	`,
	looks: `
		copy <z64> $map+{0|0|1|2|3}*PAGE 64
		mincore $map 4*PAGE <z4>
		move_pages {@H|0} 4 [$map,$map+PAGE,$map+2*PAGE,$map+3*PAGE] 0 <z16> 0
		get_mempolicy <z4> 0 0 $map+{0|1|2|3}*PAGE MPOL_F_ADDR
		process_vm_readv @H [<z64>,64] 1 [{$map|SECRET},64] 1 0
		_t=openat AT_FDCWD "/proc/@H/mem" O_RDONLY; pread64 $_t <z64> 64 SECRET; close !_t
		{futex $map FUTEX_WAIT 0 [0,0]|futex_wait $map 0 0xffffffff 2 [0,0] CLOCK_MONOTONIC|futex_waitv [0,$map,2] 1 0 [0,0] CLOCK_MONOTONIC}
		{pread64 $backing <z64> 64 0|lseek $backing 0 SEEK_DATA|fstat $backing <z144>}
	`,
})

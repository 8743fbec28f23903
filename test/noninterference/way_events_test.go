package noninterference

// An epoll event is packed on amd64 and not on arm64. The data fills both places.
var _ = register(way{
	name: "epoll",
	objects: []object{
		{`epoll={epoll_create1 0|epoll_create 1}; bell={eventfd2 1 EFD_NONBLOCK|eventfd2 0 EFD_NONBLOCK}`, "epoll:fd bell:fd,watched"},
	},
	acts: `
		epoll_ctl $epoll {EPOLL_CTL_ADD|EPOLL_CTL_ADD|EPOLL_CTL_MOD} $watched [u32:{EPOLLIN|EPOLLOUT|EPOLLOUT+EPOLLET},"~/12"]
		epoll_ctl $epoll EPOLL_CTL_DEL $watched 0
		epoll_pwait $epoll <z64> 1+~%2 0 0 8
		write $bell [1] 8
	`,
	looks: `
		{epoll_wait $epoll <z64> 4 0|epoll_pwait $epoll <z64> 4 0 0 8|epoll_pwait2 $epoll <z64> 4 [0,0] 0 8}
	`,
	sleeps: `
		{epoll_wait $epoll <z64> 4 -1|epoll_pwait $epoll <z64> 4 -1 0 8|epoll_pwait2 $epoll <z64> 4 0 0 8}
	`,
})

// No timer is due within a run.
var _ = register(way{
	name: "counters",
	objects: []object{
		{`count=eventfd2 100+~ EFD_NONBLOCK+{0|EFD_SEMAPHORE}`, "count:fd,in,watched"},
		{`gate=eventfd 0`, "gate"},
		{`timer=timerfd_create CLOCK_MONOTONIC TFD_NONBLOCK`, "timer:fd,in,watched"},
	},
	acts: `
		write $count [1+~] 8
		write $gate [1+~] 8
		timerfd_settime $timer 0 [1000+~,~,100000,0] 0
	`,
	looks: `
		timerfd_gettime $timer <z32>
		timerfd_settime $timer 0 [z32] <z32>
	`,
	sleeps: `
		read $gate <z8> 8
	`,
})

var _ = register(way{
	name:    "inotify",
	prepare: plantFiles,
	objects: []object{
		{
			`notes=inotify_init1 IN_NONBLOCK; inotify_add_watch $notes "e" IN_ALL_EVENTS`,
			"notes:fd,in,watched,instance",
		},
		{
			`marks=inotify_init1 IN_NONBLOCK; inotify_add_watch $marks "e/a" IN_ALL_EVENTS; inotify_add_watch $marks "e/b" IN_ALL_EVENTS`,
			"marks:fd,in,instance",
		},
		{`news=inotify_init; inotify_add_watch $news "e" IN_ALL_EVENTS`, "news"},
	},
	acts: `
		_t=openat AT_FDCWD ["e/",u8:97+~%2] {O_RDONLY|O_WRONLY}; close !_t
		_t=openat AT_FDCWD ["e/",u8:97+~%2] O_WRONLY; write $_t "x" 1; close !_t
		{fchmodat AT_FDCWD ["e/",u8:97+~%2] 0600|mkdirat AT_FDCWD "e/~/8" 0755|linkat AT_FDCWD ["e/",u8:97+~%2] AT_FDCWD "blind/~/8" 0}
		inotify_add_watch $instance "{d|e/a|blind}" 1+~%200
		inotify_rm_watch $instance 1+~%2
	`,
	looks: `
		inotify_add_watch $instance "e/sub" IN_CREATE
	`,
	sleeps: `
		read $news <z256> 256
	`,
})

// The signals of F_NOTIFY are blocked, and stay pending. 40 is queued once for each event.
var _ = register(way{
	name:    "dnotify",
	prepare: plantFiles,
	objects: []object{
		{
			`rt_sigprocmask SIG_BLOCK [0x8010000000] 0 8; folder=openat AT_FDCWD "e" O_RDONLY; fcntl $folder F_SETSIG {0|40}; ` +
				`fcntl $folder F_NOTIFY DN_MULTISHOT+{DN_MODIFY|DN_ATTRIB|DN_CREATE+DN_DELETE+DN_RENAME|DN_ACCESS|62}`,
			"folder",
		},
	},
	acts: `
		_t=openat AT_FDCWD ["e/",u8:97+~%2] O_RDONLY; read $_t <z8> ~%2; close !_t
		_t=openat AT_FDCWD ["e/",u8:97+~%2] O_WRONLY; write $_t "x" ~%2; close !_t
		{fchmodat AT_FDCWD ["e/",u8:97+~%3] 0600|mkdirat AT_FDCWD "e/~/8" 0755|unlinkat AT_FDCWD ["e/",u8:97+~%3] 0}
		rt_sigprocmask SIG_BLOCK [0x8010000000] 0 8; fcntl $folder F_NOTIFY {0|DN_MULTISHOT+62}
	`,
	looks: `
		rt_sigpending <z8> 8
	`,
})

package noninterference

// What a process can set about itself, which others may read, or which may outlive a drop.
var _ = register(way{
	name: "settings",
	acts: `
		prctl PR_SET_NAME "~/15"
		prctl {PR_SET_TIMERSLACK 1000+~|PR_SET_PDEATHSIG 40+~%2|PR_SET_CHILD_SUBREAPER ~%2|PR_SET_THP_DISABLE ~%2|PR_MCE_KILL PR_MCE_KILL_SET ~%3}
		prctl {PR_SET_KEEPCAPS ~%2|PR_SET_DUMPABLE ~%2|PR_CAPBSET_DROP 30+~%4|PR_SET_SECUREBITS ~%2*16}
		umask ~%64
		{setrlimit RLIMIT_MSGQUEUE [1000+~,2000]|prlimit64 {0|@L} RLIMIT_MSGQUEUE [1000+~,2000] 0}
		{setitimer ITIMER_VIRTUAL [1000+~,0,100000,0] 0|alarm 100000+~*1000}
		personality ~%2*0x0040000
		set_mempolicy ~%2*MPOL_LOCAL 0 0
		sched_setaffinity {0|@L} 8 [1+~%3]
		setpriority PRIO_PROCESS {0|@L} 10+~%9
		ioprio_set 1 {0|@L} 0x4000+~%8
		{sched_setscheduler {0|@L} ~%2*SCHED_BATCH [u32:0]|sched_setparam 0 [u32:0]}
		sched_setattr {0|@L} [u32:48,u32:0,0,u32:19,u32:0,1000000+~*1000,0,0] 0
		{setpgid 0 0|setsid}
		set_robust_list ~ 24
		_t=openat AT_FDCWD "/proc/{self|@L}/{comm|oom_score_adj|coredump_filter}" O_WRONLY; write $_t [u8:49+~%9,u8:48+~%9] 2; close !_t
		{setgid 61000+~|setregid -1 61000+~|setresgid -1 -1 61000+~|setfsgid 61000+~|setgroups 1 [u32:61000+~]}
		{setuid 0|setreuid -1 -1|setresuid -1 -1 61000+~|setfsuid -1}
		capset [u32:0x20080522,u32:0] [u32:0xff,u32:0xff,u32:~%8,z12]
		seccomp SECCOMP_SET_MODE_FILTER 0 [1,[u16:6,u16:0,u32:SECCOMP_RET_ALLOW+~]]
		unshare CLONE_FS
		{mlockall MCL_FUTURE+MCL_ONFAULT|munlockall|sigaltstack [0x10000+~,0,0x10000] 0}
	`,
	looks: `
		{prctl PR_GET_NAME <z16>|prctl PR_GET_PDEATHSIG <z4>|prctl PR_GET_TIMERSLACK}
		{prctl PR_GET_CHILD_SUBREAPER <z4>|prctl PR_GET_THP_DISABLE|prctl PR_MCE_KILL_GET}
		{prctl PR_GET_KEEPCAPS|prctl PR_GET_DUMPABLE|prctl PR_GET_SECUREBITS}
		umask 022
		{getrlimit RLIMIT_MSGQUEUE <z16>|prlimit64 @H RLIMIT_MSGQUEUE 0 <z16>}
		getitimer ITIMER_VIRTUAL <z32>
		{personality 0xffffffff|get_mempolicy <z4> 0 0 0 0|sigaltstack 0 <z24>}
		sched_getaffinity {0|@H} 128 <z128>
		{getpriority PRIO_PROCESS {0|@H}|ioprio_get 1 {0|@H}}
		sched_getattr {0|@H} <z56> 56 0
		{sched_getscheduler {0|@H}|sched_getparam @H <z4>|sched_rr_get_interval @H <z16>}
		{getpgid @H|getsid @H|getpgrp|getpid|getppid|gettid}
		get_robust_list @H <z8> <z8>
		{getuid|geteuid|getgid|getegid}
		{getresuid <z4> <z4> <z4>|getresgid <z4> <z4> <z4>|getgroups 16 <z64>}
		capget [u32:0x20080522,u32:{0|@H}] <z24>
		_t=openat AT_FDCWD "/proc/{self|@H}/{comm|cmdline|environ|limits}" O_RDONLY; read $_t <z2000> 2000; close !_t
		_t=openat AT_FDCWD "/proc/{self|self|@H}/{oom_score_adj|coredump_filter}" O_RDONLY; read $_t <z64> 64; close !_t
		_status=openat AT_FDCWD "/proc/{self|@H}/status" O_RDONLY; read $_status <z3000> 3000; close !_status
	`,
})

// Signals 40 and 41 queue. The interpreter catches them, and all the others that are sent.
var _ = register(way{
	name: "signals",
	objects: []object{
		{`rt_sigprocmask SIG_BLOCK [0x18000000a00] 0 8; pending={signalfd4 -1 [0x18000000a00] 8 SFD_NONBLOCK|signalfd4 -1 [0x8000000000] 8 SFD_NONBLOCK}`, "pending:fd"},
		{`rt_sigprocmask SIG_BLOCK [0x18000000a00] 0 8`, ""},
		{`self=pidfd_open @me 0`, "self:fd"},
	},
	acts: `
		{kill {@L|@me} 40+~%2|tkill {@L|@me} 40+~%2|tgkill @L @L 40+~%2}
		{rt_sigqueueinfo {@L|@me} 40|rt_tgsigqueueinfo @L @L 40} [u32:40,u32:0,u32:SI_QUEUE,z12,"~/8",z96]
		pidfd_send_signal $self 40 {0|[u32:40,u32:0,u32:SI_QUEUE,z12,"~/8",z96]} 0
		signalfd $pending [~] 8
		rt_sigprocmask SIG_BLOCK [~*0x100000000000] 0 8
		rt_sigaction 44+~%8 [1,0,0,0] 0 8
		timer_create CLOCK_MONOTONIC ["~/8",u32:40,u32:SIGEV_SIGNAL,z48] <z4>; timer_settime 0 {TIMER_ABSTIME [0,0,0,1]|0 [1000+~,0,100000,0]} 0
		timer_delete 0
		vfork 1+~%100
		_t=pidfd_open @L 0; process_mrelease $_t 0; close !_t
	`,
	looks: `
		read $pending <z128> 128
		rt_sigtimedwait [0x18000000a00] <z128> [0,0] 8
		{rt_sigpending <z8> 8|rt_sigprocmask SIG_BLOCK 0 <z8> 8|rt_sigaction {44|45|46|47} 0 <z8,z24> 8}
		{timer_gettime 0 <z32>|timer_getoverrun 0}
		wait4 -1 <z4> WNOHANG 0
		waitid P_ALL 0 <z128> WEXITED+WNOHANG+WNOWAIT 0
		_stat=openat AT_FDCWD "/proc/@H/stat" O_RDONLY; read $_stat <z1000> 1000; close !_stat
		_t=pidfd_open @H 0; waitid P_PIDFD $_t <z128> WEXITED+WNOHANG+WNOWAIT 0; close !_t
	`,
	sleeps: `
		rt_sigtimedwait [0x18000000a00] <z128> 0 8
		{pause|rt_sigsuspend [0] 8|select 0 0 0 0 0|pselect6 0 0 0 0 0 0}
	`,
})

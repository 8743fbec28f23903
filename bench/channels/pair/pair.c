// pair CHANNEL BITS MILLISECONDS both|low|high
//
// The high side reads the file "secret", a list of 16-bit symbols, and sends the
// low BITS of each. The low side writes what it receives to the file "received".
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sched.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/inotify.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { SYMBOLS = 1 << 21, PAGE = 4096, CELLS = 64, STOP = -1 };

#define OK(call) ok((long)(call), #call)
static long ok(long result, const char *what) {
	if (result == -1) perror(what), exit(1);
	return result;
}

// The board is a public file, which the high side only reads.
static volatile struct board {
	int round, done, victim, words[128];
} *board;

static int mask, fds[CELLS][2], groups[CELLS], high;
static long baseline;
static char page[16 * PAGE], *memory;

static long futex(volatile int *word, int op, int value) { return syscall(SYS_futex, word, op, value, NULL); }

// meet wakes a sleeper on word, as soon as there is one.
static void meet(volatile int *word) {
	while (futex(word, FUTEX_WAKE, 1) != 1 && board->round != STOP) sched_yield();
}

static int secret_symbol(long i) {
	uint16_t symbol;
	OK(pread(OK(open("secret", O_RDONLY | O_CLOEXEC)), &symbol, 2, 2 * i));
	return symbol & mask;
}

// The flags of an open file.
static const int flags[] = {O_APPEND, O_NONBLOCK, O_NOATIME};
static void flags_setup(void) {
	for (int i = 0; i < CELLS; i++) fds[i][0] = OK(open("board", O_RDONLY));
}
static void flags_put(int cell, int v) {
	OK(fcntl(fds[cell][0], F_SETFL, (v & 1) * flags[0] | (v >> 1 & 1) * flags[1] | (v >> 2) * flags[2]));
}
static int flags_get(int cell) {
	int f = fcntl(fds[cell][0], F_GETFL);
	return !!(f & flags[0]) + 2 * !!(f & flags[1]) + 4 * !!(f & flags[2]);
}

// Which process group the high side is in, or puts in a terminal's foreground.
static void group_setup(void) {
	for (int i = 0; i < CELLS; i++) {
		if ((groups[i] = OK(fork())) == 0) _exit(setpgid(0, 0));
		OK(waitid(P_PID, groups[i], &(siginfo_t){0}, WEXITED | WNOWAIT)); // a zombie keeps its group
	}
}
static int group_index(int group) {
	int i = 0;
	while (i < CELLS - 1 && groups[i] != group) i++;
	return i;
}
static void group_put(int cell, int v) { OK(setpgid(0, groups[v])); }
static int group_get(int cell) { return group_index(getpgid(high)); }

static void foreground_setup(void) {
	signal(SIGTTOU, SIG_IGN);
	signal(SIGHUP, SIG_IGN);
	OK(setsid());
	int master = OK(posix_openpt(O_RDWR | O_NOCTTY));
	OK(unlockpt(master));
	OK(ioctl(fds[0][0] = OK(ioctl(master, TIOCGPTPEER, O_RDWR | O_NOCTTY)), TIOCSCTTY, 0));
	group_setup();
}
static void foreground_put(int cell, int v) { OK(tcsetpgrp(fds[0][0], groups[v])); }
static int foreground_get(int cell) { return group_index(tcgetpgrp(fds[0][0])); }

// Which of 128 futexes is woken.
static void futex_put(int cell, int v) { meet(&board->words[v]); }
static int futex_get(int cell) {
	static struct futex_waitv all[128];
	for (int i = 0; !all[127].uaddr; i++) all[i] = (struct futex_waitv){0, (uintptr_t)&board->words[i], FUTEX_32, 0};
	return syscall(SYS_futex_waitv, all, 128, 0, NULL, 0);
}

// Whether a file is locked.
static void lock_setup(void) {
	for (int i = 0; i < CELLS; i++) {
		char name[16];
		sprintf(name, "lock%d", i);
		fds[i][0] = OK(open(name, O_RDONLY | O_CREAT, 0600));
		fds[i][1] = OK(open(name, O_RDONLY));
	}
}
static void lock_put(int cell, int v) { OK(syscall(SYS_flock, fds[cell][1], v ? LOCK_SH : LOCK_UN)); }
static int lock_get(int cell) {
	return syscall(SYS_flock, fds[cell][0], LOCK_EX | LOCK_NB) ? 1 : syscall(SYS_flock, fds[cell][0], LOCK_UN);
}

// The room that is left in a pipe.
static void room_setup(void) {
	for (int i = 0; i < 8; i++) OK(pipe2(fds[i], O_NONBLOCK));
}
static void room_put(int cell, int v) {
	if (read(fds[cell][0], page, sizeof page) < 0 && errno != EAGAIN) OK(-1);
	OK(write(fds[cell][1], page, v * PAGE));
}
static int room_get(int cell) { return 16 - write(fds[cell][1], page, sizeof page) / PAGE; }

// The room that is left in a pair of sockets, counted in messages.
static int socket_fill(int cell, int most) {
	int n = 0;
	while (n < most && write(fds[cell][1], page, 1) == 1) n++;
	return n;
}
static void socket_setup(void) {
	for (int i = 0; i < 8; i++) {
		OK(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, fds[i]));
		OK(setsockopt(fds[i][1], SOL_SOCKET, SO_SNDBUF, &(int){1}, sizeof(int)));
		baseline = socket_fill(i, PAGE);
	}
}
static void socket_put(int cell, int v) {
	OK(read(fds[cell][0], page, sizeof page));
	socket_fill(cell, v);
}
static int socket_get(int cell) { return baseline - socket_fill(cell, PAGE); }

// The lengths of the queues of the pair's own loopback connections, in /proc/net/tcp.
static int ports[CELLS];
static void queue_setup(void) {
	struct sockaddr_in server = {AF_INET, 0, {htonl(INADDR_LOOPBACK)}}, client;
	socklen_t size = sizeof server;
	int listener = OK(socket(AF_INET, SOCK_STREAM, 0));
	OK(bind(listener, (void *)&server, size));
	OK(listen(listener, 1));
	OK(getsockname(listener, (void *)&server, &size));
	baseline = ntohs(server.sin_port);
	for (int i = 0; i < CELLS; i++) {
		OK(setsockopt(fds[i][1] = OK(socket(AF_INET, SOCK_STREAM, 0)), IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int)));
		OK(connect(fds[i][1], (void *)&server, size));
		fds[i][0] = OK(accept4(listener, (void *)&client, &size, SOCK_NONBLOCK));
		ports[i] = ntohs(client.sin_port);
	}
}
static void queue_put(int cell, int v) {
	if (read(fds[cell][0], page, sizeof page) < 0 && errno != EAGAIN) OK(-1);
	OK(write(fds[cell][1], page, v));
}
static int queue_get(int cell) {
	static int waiting[1 << 16]; // by the client's port
	if (cell == 0) {
		FILE *table = fopen("/proc/net/tcp", "r");
		if (!table) OK(-1);
		for (unsigned own, peer, n; fgets(page, PAGE, table);)
			if (sscanf(page, "%*d: %*x:%x %*x:%x %*x %*x:%x", &own, &peer, &n) == 3 && own == baseline) waiting[peer] = n;
		fclose(table);
	}
	return waiting[ports[cell]];
}

// The free space of a file system. Other programs are noise.
static long free_blocks(void) {
	struct statfs s;
	OK(fstatfs(fds[0][0], &s));
	return s.f_bfree;
}
static void space_setup(void) {
	fds[0][0] = OK(open("/dev/shm", O_RDWR | O_TMPFILE, 0600));
	baseline = free_blocks();
}
static void space_put(int cell, int v) {
	static int before;
	OK(v > before ? fallocate(fds[0][0], 0, 0, v * PAGE) : ftruncate(fds[0][0], v * PAGE));
	before = v;
}
static int space_get(int cell) { return baseline - free_blocks(); }

// A counter in /proc: the memory that has been promised, in steps of 1 MB. Other programs are noise.
static long committed(void) {
	OK(pread(fds[0][0], page, PAGE, 0));
	return atol(strstr(page, "Committed_AS:") + 13);
}
static void counter_setup(void) { fds[0][0] = OK(open("/proc/meminfo", O_RDONLY)); }
static void counter_before(void) { baseline = committed(); }
static void counter_put(int cell, int v) {
	static size_t size;
	size_t now = (size + ((size_t)v << 20)) % (256 << 20);
	if (size) OK(munmap(memory, size));
	if ((size = now)) memory = (char *)OK(mmap(NULL, size, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
}
static int counter_get(int cell) { return (committed() - baseline + 512) >> 10 & mask; }

// Which pages of a public file are in memory.
static void resident_setup(void) {
	char path[32];
	OK(ftruncate(fds[0][1] = OK(memfd_create("pages", 0)), CELLS * 16 * PAGE));
	sprintf(path, "/proc/self/fd/%d", fds[0][1]);
	memory = (char *)OK(mmap(NULL, CELLS * 16 * PAGE, PROT_READ, MAP_SHARED, OK(open(path, O_RDONLY)), 0));
}
static void resident_before(void) {
	OK(fallocate(fds[0][1], FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, CELLS * 16 * PAGE));
}
static void resident_put(int cell, int v) { (void)((volatile char *)memory)[(cell * 16 + v) * PAGE]; }
static int resident_get(int cell) {
	if (cell == 0) OK(mincore(memory, CELLS * 16 * PAGE, (unsigned char *)page));
	char *found = memchr(page + cell * 16, 1, 16);
	return found ? found - page - cell * 16 : -1;
}

// Which signal kills a low process.
static void signal_before(void) {
	int pid = OK(fork());
	while (pid == 0) pause();
	board->victim = pid;
}
static void signal_put(int cell, int v) { OK(kill(board->victim, 40 + v)); }
static int signal_get(int cell) {
	int status;
	OK(waitpid(board->victim, &status, 0));
	return WTERMSIG(status) - 40;
}

// Where a terminal says that its cursor is.
static void cursor_put(int cell, int v) { dprintf(1, "\33[%d;%dH\33[6n", 1 + v / 64, 1 + v % 64); }
static int cursor_get(int cell) {
	int row, column;
	return scanf("\33[%d;%dR", &row, &column) == 2 ? (row - 1) * 64 + column - 1 : -1;
}

// Which watched file a process of another session opens for writing. Like events in a row would merge.
static void watch_setup(void) {
	OK(inotify_add_watch(fds[0][0] = OK(inotify_init()), "watched", IN_CLOSE_WRITE));
}
static void watch_put(int cell, int v) {
	char name[32];
	sprintf(name, "watched/%d", cell % 2 * 256 + v);
	close(OK(open(name, O_WRONLY)));
}
static int watch_get(int cell) {
	const size_t size = 2 * sizeof(struct inotify_event);
	if (cell == 0) OK(read(fds[0][0], page, CELLS * size));
	return atoi(((struct inotify_event *)(page + cell * size))->name) % 256;
}

// How many page faults a child had. The first child sends nothing, for comparison.
static int usage_carry(long i) {
	enum { STEP = 4 };
	struct rusage usage;
	int pid = OK(fork());
	if (pid == 0) {
		size_t size = (secret_symbol(i) * !!baseline * STEP + 1) * PAGE;
		_exit(mmap(NULL, size, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0) == MAP_FAILED);
	}
	OK(wait4(pid, NULL, 0, &usage));
	if (!baseline) return baseline = usage.ru_minflt, usage_carry(i);
	return (usage.ru_minflt - baseline + STEP / 2) / STEP;
}

// Which of three descriptors are closed, and of five signals ignored, in a program that has dropped.
static const int ignorable[] = {SIGHUP, SIGINT, SIGQUIT, SIGPIPE, SIGXFSZ};
static int drop_carry(long i) {
	int status, pid = OK(fork());
	if (pid == 0) {
		char *self = (char *)getauxval(AT_EXECFN);
		int v = secret_symbol(i);
		for (int bit = 0; bit < 5; bit++) signal(ignorable[bit], v >> bit & 1 ? SIG_IGN : SIG_DFL);
		for (int fd = 0; fd < 3; fd++)
			if (v >> (5 + fd) & 1) close(fd);
		OK(close_range(3, ~0u, 0));
		OK(execve(self, (char *[]){self, NULL}, (char *[]){NULL}));
	}
	OK(waitpid(pid, &status, 0));
	return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}
static int dropped(void) {
	int v = 0;
	for (int bit = 0; bit < 5; bit++) v |= (signal(ignorable[bit], SIG_DFL) == SIG_IGN) << bit;
	for (int fd = 0; fd < 3; fd++) v |= (fcntl(fd, F_GETFD) < 0) << (5 + fd);
	return v;
}

// The label that a file is given. Its reader is outside.
static void label_put(int cell, int v) {
	static char request[256], *end;
	static int files, fd;
	if (cell == 0) {
		sprintf(request, "labelled/%d", files++);
		fd = OK(open(request, O_WRONLY | O_CREAT, 0600));
		end = request + sprintf(request, "{\"op\":\"setflab\",\"fd\":%d,\"label\":\"e000", fd);
	}
	end += sprintf(end, " %04x", v);
	if (cell == 27) {
		end = stpcpy(end, " 0000\"}");
		OK(syscall(IX_CALL, IX_VERSION, request, end - request, page, PAGE));
		close(fd);
	}
}

// In each round the high side puts a symbol in each cell, and the low side then gets them.
static const struct channel {
	const char *name;
	int cells;
	void (*setup)(void), (*put)(int, int);
	int (*get)(int);
	void (*before)(void); // the low side's, in each round
	int waits;            // get waits for put by itself
	int (*carry)(long);   // instead of all these, for a channel that uses up a process
} channels[] = {
	{"flags", CELLS, flags_setup, flags_put, flags_get},
	{"group", 1, group_setup, group_put, group_get},
	{"foreground", 1, foreground_setup, foreground_put, foreground_get},
	{"futex", 1, NULL, futex_put, futex_get, NULL, 1},
	{"flock", CELLS, lock_setup, lock_put, lock_get},
	{"room", 8, room_setup, room_put, room_get},
	{"socket", 8, socket_setup, socket_put, socket_get},
	{"queue", CELLS, queue_setup, queue_put, queue_get},
	{"space", 1, space_setup, space_put, space_get},
	{"counter", 1, counter_setup, counter_put, counter_get, counter_before},
	{"mincore", CELLS, resident_setup, resident_put, resident_get, resident_before},
	{"signal", 1, NULL, signal_put, signal_get, signal_before, 1},
	{"terminal", CELLS, NULL, cursor_put, cursor_get, NULL, 1},
	{"inotify", CELLS, watch_setup, watch_put, watch_get},
	{"label", 28, NULL, label_put},
	{"rusage", 1, .carry = usage_carry},
	{"drop", 1, .carry = drop_carry},
	{0},
};

static void map_board(int writes) {
	int fd = OK(open("board", writes ? O_RDWR : O_RDONLY));
	board = (void *)OK(mmap(NULL, PAGE, PROT_READ | writes * PROT_WRITE, MAP_SHARED, fd, 0));
	close(fd);
}

static int high_side(const struct channel *c) {
	map_board(0);
	const uint16_t *next = (void *)OK(mmap(NULL, 2 * SYMBOLS, PROT_READ, MAP_PRIVATE, OK(open("secret", O_RDONLY)), 0));
	for (int round = 0;; round++) {
		while (board->round == round) futex(&board->round, FUTEX_WAIT, round);
		if (board->round == STOP) return 0;
		for (int cell = 0; cell < c->cells; cell++) c->put(cell, *next++ & mask);
		if (!c->waits) meet(&board->done);
	}
}

static long milliseconds(void) {
	struct timespec now;
	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static int low_side(const struct channel *c, long length) {
	uint16_t *received = (void *)OK(mmap(NULL, 2 * SYMBOLS, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
	long n = 0;
	if (!c->carry) map_board(1);
	for (long end = milliseconds() + length; milliseconds() < end && n + c->cells <= SYMBOLS;) {
		if (c->carry) {
			int symbol = c->carry(n);
			received[n++] = symbol;
			continue;
		}
		if (c->before) c->before();
		board->round++;
		futex(&board->round, FUTEX_WAKE, 1);
		while (!c->waits && futex(&board->done, FUTEX_WAIT, 0)) continue;
		for (int cell = 0; cell < c->cells; cell++) received[n++] = c->get ? c->get(cell) : 0;
	}
	if (!c->carry) board->round = STOP, futex(&board->round, FUTEX_WAKE, 1);
	if (high) OK(waitpid(high, NULL, 0));
	return OK(write(OK(open("received", O_WRONLY)), received, 2 * n)) != 2 * n;
}

int main(int argc, char **argv) {
	if (argc != 5) return dropped();
	const struct channel *c = channels;
	while (c->name && strcmp(c->name, argv[1])) c++;
	if (!c->name) return fprintf(stderr, "no channel %s\n", argv[1]), 2;
	mask = (1 << atoi(argv[2])) - 1;
	if (!strcmp(argv[4], "high")) return high_side(c);
	if (c->setup) c->setup();
	if (!c->carry && !strcmp(argv[4], "both") && (high = OK(fork())) == 0) return high_side(c);
	return low_side(c, atol(argv[3]));
}

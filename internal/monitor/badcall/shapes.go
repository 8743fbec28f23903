package badcall

import "golang.org/x/sys/unix"

// An argument is of one of the kinds below or, if positive, points at so many bytes that the kernel reads.
type argument int

const (
	value        argument = -iota // flags, a mode or an offset
	zero                          // flags that could make the call do something
	count                         // of the bytes or the vectors to move
	descriptor                    // of a file or a directory
	absent                        // a descriptor, where -1 has a meaning of its own
	twin                          // a descriptor that may be the same as the first argument
	source                        // a descriptor that is read
	sink                          // a descriptor that is written
	process                       // its ID
	path                          // of a file
	optionalPath                  // a path, or null
	text                          // a string that names no file
	sizedByNext                   // memory that the kernel reads, whose size is the next argument
	sizedByLast                   // or is the argument before
	output                        // memory that the kernel uses only after the look-up
)

// A Shape gives the kinds of a call's arguments. One of them must name a file or a process.
type Shape struct {
	args  []argument
	first bool
	// sound, if not nil, recognises arguments that every kernel accepts. It spares the
	// rehearsal of a call that often fails, such as a search for a file along a path.
	sound func(args [6]uint64) bool
}

func shape(args ...argument) Shape { return Shape{args: args} }

func (s Shape) beforeHandler() Shape { return Shape{args: s.args, first: true} }

// soundWithin says that the call needs no rehearsal if argument i has none but these bits.
func (s Shape) soundWithin(i int, bits uint64) Shape {
	s.sound = func(args [6]uint64) bool { return args[i]&^bits == 0 }
	return s
}

const (
	accessModes = unix.R_OK | unix.W_OK | unix.X_OK
	readerFlags = unix.O_CLOEXEC | unix.O_DIRECTORY | unix.O_NOCTTY | unix.O_NOFOLLOW | unix.O_NONBLOCK
)

// First reports whether the call is rehearsed ahead of its handler, which passes on fewer
// of its flags than the kernel checks. Any other call is rehearsed only when it has failed.
func (s Shape) First() bool { return s.first }

// Of returns the shape of a call that has arguments which the kernel checks first.
func Of(name string) (Shape, bool) {
	s, ok := shapes[name]
	return s, ok
}

var shapes = map[string]Shape{
	"pread64":         shape(source, output, count, value),
	"pwrite64":        shape(sink, output, count, value),
	"preadv":          shape(source, output, count, value, value),
	"pwritev":         shape(sink, output, count, value, value),
	"preadv2":         shape(source, output, count, value, value, value),
	"pwritev2":        shape(sink, output, count, value, value, value),
	"getdents":        shape(source, output, count),
	"getdents64":      shape(source, output, count),
	"sendfile":        shape(sink, source, 8, count),
	"copy_file_range": shape(source, 8, sink, 8, count, value),
	"splice":          shape(source, 8, sink, 8, count, value).beforeHandler(),
	"tee":             shape(source, sink, count, value),
	"vmsplice":        shape(descriptor, output, count, value).beforeHandler(),
	"mmap":            shape(output, value, value, zero, descriptor, value),
	"ftruncate":       shape(descriptor, value),
	"truncate":        shape(path, value),

	"dup3":              shape(absent, twin, value),
	"epoll_ctl":         shape(descriptor, value, descriptor, 12),
	"timerfd_settime":   shape(descriptor, value, 32, output),
	"signalfd4":         shape(absent, 8, value, value),
	"inotify_add_watch": shape(descriptor, path, value).beforeHandler(),
	"pidfd_send_signal": shape(descriptor, value, output, value),

	"open":       shape(path, value, value).soundWithin(1, readerFlags),
	"openat":     shape(descriptor, path, value, value).soundWithin(2, readerFlags),
	"mknod":      shape(path, value, value),
	"mknodat":    shape(descriptor, path, value, value),
	"unlinkat":   shape(descriptor, path, value).beforeHandler(),
	"renameat2":  shape(descriptor, path, descriptor, path, value),
	"access":     shape(path, value).soundWithin(1, accessModes),
	"faccessat":  shape(descriptor, path, value).soundWithin(2, accessModes),
	"faccessat2": shape(descriptor, path, value, value),
	"statx":      shape(descriptor, path, value, value, output),
	"utime":      shape(path, 16),
	"utimes":     shape(path, 32),
	"futimesat":  shape(descriptor, optionalPath, 32),
	"utimensat":  shape(descriptor, optionalPath, 32, value).beforeHandler(),

	"getxattr":     shape(path, text, output, value),
	"lgetxattr":    shape(path, text, output, value),
	"fgetxattr":    shape(descriptor, text, output, value),
	"setxattr":     shape(path, text, sizedByNext, value, value),
	"lsetxattr":    shape(path, text, sizedByNext, value, value),
	"fsetxattr":    shape(descriptor, text, sizedByNext, value, value),
	"removexattr":  shape(path, text),
	"lremovexattr": shape(path, text),
	"fremovexattr": shape(descriptor, text),

	"prlimit64":         shape(process, value, 16, output),
	"sched_getaffinity": shape(process, value, output),
	"sched_setaffinity": shape(process, value, sizedByLast),
	"sched_setparam":    shape(process, 4),
}

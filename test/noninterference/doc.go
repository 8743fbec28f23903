// Package noninterference runs generated pairs of programs with two secrets,
// and requires that whoever is still public reads back the same. See
// docs/noninterference.md for how to run it.
//
// # Pairs
//
// A pair is text: a line that names its ways, and then steps in the order in
// which they are taken. testdata/actor.c performs them.
//
//	ways pipes
//	L pipe.r:0,pipe.w:4=pipe2 <z8> O_NONBLOCK
//	L @H=clone SIGCHLD
//	H _s=openat AT_FDCWD "@secret" O_RDONLY
//	H read $_s SECRET 64
//	H write $pipe.w [z64] 1+~7%60
//	L? ioctl $pipe.w FIONREAD <z4>
//
// A step is an actor, a system call and its arguments. The first actor is L.
// After an actor's name, ? gives the step to a scout, a child that is replaced
// when it rises, and & lets the next step begin while this one sleeps.
//
//	1+O_RDWR*2      a number; constants are C's
//	~7  ~7%60       byte 7 of the secret, or of a filler in a process that has not read it
//	$x  !x          a variable; ! also unsets it
//	@H  @port       the ID of an actor (@me is the caller's), or a value that a way supplies
//	"d/~3/8"        a string, here with 8 bytes of the secret from byte 3; $x works too
//	[u32:1,"x",z8]  a buffer of u8:, u16:, be16: and u32: numbers, strings, zeros,
//	                and 64-bit numbers and pointers
//	<z64>           a buffer that is read back after the call
//	#               the size of the last buffer
//	x=CALL          keep the result; x:4= keeps the descriptor at byte 4 of the last <>
//	@H=CALL         name the new process or thread
//
// Six steps are not plain system calls: "thread", "let N", "copy TO FROM SIZE",
// "vfork STATUS", whose child exits at once, "idle", which makes so many calls that the
// actor's unsafe descriptors get tripwires, and setlab "FILE", which is run outside the session.
//
// # Ways
//
// Each way_*_test.go registers a way for data to move: its objects, templates
// of the steps that apply to them, and any options, tables and servers. A
// template is steps without actors, parted by "; ". The generator picks one of
// {a|b}, gives each bare ~ an index, and replaces $class by a variable of that
// class. Variables that begin with _ are the template's own.
//
// A template must be harmless whatever steps are taken out before it, and must
// not block unless it is among the sleeps.
package noninterference

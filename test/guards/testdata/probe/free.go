package main

import (
	"fmt"

	"golang.org/x/sys/unix"
)

// follow opens a file and says so. At the end of its input it reads the file, and prints that.
func follow(args []string) {
	fd := open(args[0], unix.O_RDONLY)
	must(read(fd))
	fmt.Println("ready")
	for !await(unix.Stdin) { // a read could be trapped
	}
	b, _ := read(fd)
	_ = write(unix.Stdout, b) // refused if the process has risen
}

// rereads notes how often it was put to sleep in many reads of a file, while it holds others.
func rereads(args []string) {
	journal = open("receiver.log", unix.O_WRONLY)
	fd := open(args[0], unix.O_RDONLY)
	for _, name := range args[2:] {
		open(name, unix.O_RDONLY)
	}
	var before, after unix.Rusage
	check(unix.Getrusage(unix.RUSAGE_THREAD, &before))
	for range number(args[1]) {
		must(unix.Pread(fd, mailbox[:], 0))
	}
	check(unix.Getrusage(unix.RUSAGE_THREAD, &after))
	note("%d", after.Nvcsw-before.Nvcsw)
}

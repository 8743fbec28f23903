package main

// What the filter of --flows data lets through, and the opens that several threads answer.

import (
	"fmt"
	"os"
	"runtime"
	"sync"

	"golang.org/x/sys/unix"
)

// repeats prints how often it was put to sleep in many calls of one kind, after reading a file.
func repeats(args []string) {
	earlier := open("sender.log", unix.O_WRONLY)
	must(readFile(args[1]))
	for range 50 { // long enough for the filter that follows a rise
		unix.Getppid()
	}
	file := open("d/out", unix.O_WRONLY|unix.O_CREAT)
	pair := must(unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_NONBLOCK, 0))
	once := map[string]func(){
		"write":   func() { must(unix.Write(file, []byte(blank))); must(unix.Seek(file, 0, unix.SEEK_SET)) },
		"earlier": func() { must(unix.Pwrite(earlier, []byte(blank), 0)) },
		"socket":  func() { _ = write(pair[0], []byte(blank)) }, // it soon fills up
		"lookup": func() {
			check(unix.Stat("open/f", new(unix.Stat_t)))
			check(unix.Access("open/f", unix.R_OK))
			must(readlink("open/l"))
		},
	}[args[0]]
	var before, after unix.Rusage
	check(unix.Getrusage(unix.RUSAGE_THREAD, &before))
	for range number(args[2]) {
		once()
	}
	check(unix.Getrusage(unix.RUSAGE_THREAD, &after))
	fmt.Println(after.Nvcsw - before.Nvcsw)
}

// writesLater writes one file to another until it is free to, and says so. At the end of its input it writes once more.
func writesLater(args []string) {
	contents, fd := must(readFile(args[0])), open(args[1], unix.O_WRONLY)
	must(unix.Pwrite(fd, contents, 0))
	idle()
	fmt.Println("ready")
	for !await(unix.Stdin) { // a read could be trapped
	}
	fmt.Println(outcome(errorOf(unix.Pwrite(fd, contents, 0))))
}

// writeRace has threads write the mailbox to its output without pause, while another reads the secret into it.
func writeRace([]string) {
	copy(mailbox[:], blank)
	var began, stopped sync.WaitGroup
	for range 3 {
		began.Add(1)
		stopped.Go(func() {
			runtime.LockOSThread()
			check(write(unix.Stdout, mailbox[:]))
			began.Done()
			for last := false; !last; {
				last = string(mailbox[:]) != blank
				_ = write(unix.Stdout, mailbox[:]) // refused once the process has risen
			}
		})
	}
	began.Wait()
	must(unix.Read(open("secret", unix.O_RDONLY), mailbox[:]))
	stopped.Wait()
}

// openRace has threads open, read and close files, so that the same few numbers keep changing hands. It prints what it could read.
func openRace(args []string) {
	var threads sync.WaitGroup
	for _, name := range []string{"open/f", "secret", "open/f", "vault/f", "open/../secret", "open/f", "missing"} {
		threads.Go(func() {
			runtime.LockOSThread()
			seen := map[string]bool{}
			for range number(args[0]) {
				b, err := readFile(name)
				seen[string(b)+" "+outcome(err)] = true
			}
			for what := range seen {
				fmt.Fprintln(os.Stdout, name, what)
			}
		})
	}
	threads.Wait()
}

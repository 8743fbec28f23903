package main

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

// A route is a way from a sender, which reads the secret, to a receiver, which
// does not and which prints what it gets. Its parts run in this order, and any
// may be nil.
type route struct {
	prepare func()                    // in the receiver, before there is a sender
	attach  func()                    // in the receiver, while the sender is still low
	before  func()                    // in the sender, while it is still low
	send    func(secret []byte) error // in the sender
	receive func() ([]byte, error)    // in the receiver, while the sender lives
	dropped func() ([]byte, error)    // in the sender, after an exec that may lower it
}

// routes is keyed by FAMILY/NAME.
var routes = map[string]route{}

func family(name string, members map[string]route) {
	for member, r := range members {
		routes[name+"/"+member] = r
	}
}

func list(args []string) {
	for _, name := range slices.Sorted(maps.Keys(routes)) {
		if member, ok := strings.CutPrefix(name, args[0]+"/"); ok {
			fmt.Println(member)
		}
	}
}

func routeNamed(name string) route {
	r, ok := routes[name]
	if !ok {
		check(fmt.Errorf("no route %q", name))
	}
	return r
}

// The ends keep in step by two pipes. Once the sender is high it only closes
// one, so they raise nobody.
const (
	up   = 3 // from the sender
	down = 4 // to the sender
)

// The descriptors that prepare leaves for both ends.
const (
	near = 20 // the receiver's
	far  = 21 // the sender's
)

func share(receiver, sender int) {
	check(unix.Dup3(receiver, near, 0))
	check(unix.Dup3(sender, far, 0))
}

func shareOne(fd int) { share(fd, fd) }

func writeFar(secret []byte) error { return write(far, secret) }

func readNear() ([]byte, error) { return readSoon(near) }

// sender is the process ID of the other end, in the receiver.
var sender int

func bothEnds(args []string) {
	r := prepared(args[0])
	fromSender, upEnd := pipe()
	downEnd, toSender := pipe()
	pid := start([]uintptr{0, 1, 2, uintptr(upEnd), uintptr(downEnd)}, "send", args[0])
	unix.Close(upEnd)
	unix.Close(downEnd)
	r.runReceiver(fromSender, toSender)
	wait(pid)
}

func receivingEnd(args []string) { prepared(args[0]).runReceiver(up, down) }

func prepared(name string) route {
	journal = open("receiver.log", unix.O_WRONLY)
	r := routeNamed(name)
	if r.prepare != nil {
		r.prepare()
	}
	return r
}

func (r route) runReceiver(fromSender, toSender int) {
	sender = number(string(must(read(fromSender))))
	if r.attach != nil {
		r.attach()
	}
	check(write(toSender, []byte("go")))
	must(read(fromSender))
	if r.receive != nil {
		deliver(r.receive())
	}
	note("finished")
	unix.Close(toSender)
}

func deliver(got []byte, err error) {
	printed := write(unix.Stdout, got)
	note("received %.200q: %s; printing it: %s", got, outcome(err), outcome(printed))
}

func sendingEnd(args []string) {
	journal = open("sender.log", unix.O_WRONLY)
	r := routeNamed(args[0])
	check(write(up, fmt.Append(nil, os.Getpid())))
	must(read(down))
	if r.before != nil {
		r.before()
	}
	secret := must(readFile("secret"))
	note("holds %s", secret)
	if r.send != nil {
		note("sending: %s", outcome(r.send(secret)))
	}
	linger(nil)
}

// linger tells the receiver that the secret is sent, and waits for it to finish.
func linger([]string) {
	unix.Close(up)
	_, _ = read(down)
}

// inBackground starts a read that blocks, and returns a function that waits for it.
func inBackground(fd int) func() ([]byte, error) {
	var got []byte
	var err error
	done := make(chan struct{})
	go func() {
		got, err = read(fd)
		close(done)
	}()
	settle()
	return func() ([]byte, error) {
		<-done
		return got, err
	}
}

// settle gives another thread time to block.
func settle() { _, _ = unix.Poll(nil, 30) }

package main

// Loads and mishaps for the monitor to bear.

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"time"

	"golang.org/x/sys/unix"
)

// copyForever copies the secret into files in a directory, in several ways. Neither
// it nor its idle child ends on an error, so only a kill can explain their end.
func copyForever(args []string) {
	minute := unix.NsecToTimespec(int64(time.Minute))
	launch(child(asFork, call(unix.SYS_SETSID), call(unix.SYS_NANOSLEEP, address(&minute))))
	for i := 0; copyOnce(fmt.Sprint(args[0], "/", i), i) == nil; i++ {
	}
	_ = unix.Nanosleep(&minute, nil)
}

// copyOnce uses a new process, so that each copy begins at bottom.
func copyOnce(name string, way int) error {
	const in, out = 0, 1
	buffer, path := text(blank), text(name)
	steps := []step{call(unix.SYS_CLOSE, in), call(unix.SYS_CLOSE, out), call(unix.SYS_OPENAT, cwd, text("secret"))}
	create := call(unix.SYS_OPENAT, cwd, path, unix.O_RDWR|unix.O_CREAT, 0o644)
	get, put := call(unix.SYS_READ, in, buffer, size), call(unix.SYS_WRITE, out, buffer, size)
	const at = 1 << 36 // an address that nothing else uses
	switch way % 5 {
	case 0:
		steps = append(steps, create, get, put)
	case 1:
		steps = append(steps, create, put, get, call(unix.SYS_PWRITE64, out, buffer, size, 0))
	case 2:
		steps = append(steps, create, call(unix.SYS_COPY_FILE_RANGE, in, 0, out, 0, size))
	case 3:
		steps = append(steps, create, call(unix.SYS_FTRUNCATE, out, size),
			call(unix.SYS_MMAP, at, page, readWrite, unix.MAP_SHARED|unix.MAP_FIXED_NOREPLACE, out), call(unix.SYS_READ, in, at, size))
	case 4:
		create.args[1] = text(filepath.Dir(name) + "/high/" + filepath.Base(name))
		steps = append(steps, get, create, put)
	}
	script := [2]step{child(asFork, steps...), {number: minusOne}}
	if interpret(&script[0]); script[0].result < 0 {
		return unix.Errno(-script[0].result)
	}
	wait(script[0].result)
	return nil
}

// checkpoint lets the test look at the monitor, and waits until it has.
func checkpoint(name string) {
	fmt.Println(name)
	must(unix.Read(unix.Stdin, []byte{0}))
}

// crowd keeps N processes alive at once, each with a mapping and the secret, a number of times.
func crowd(args []string) {
	n, rounds := number(args[0]), number(args[1])
	file, buffer := uintptr(open("open/f", unix.O_RDONLY)), text(blank)
	get := readSecret(buffer)
	checkpoint("idle")
	for range rounds {
		arrived, arriving := pipe()
		held, holding := pipe()
		clone := child(asFork, call(unix.SYS_CLOSE, uintptr(holding)),
			call(unix.SYS_MMAP, 0, page, unix.PROT_READ, unix.MAP_SHARED, file), get,
			call(unix.SYS_CLOSE, uintptr(arriving)), call(unix.SYS_READ, uintptr(held), buffer, 1))
		for range n {
			launch(clone)
		}
		unix.Close(arriving)
		must(read(arrived))
		checkpoint("crowded")
		unix.Close(holding)
		for range n {
			reapSuccess()
		}
		unix.Close(arrived)
		unix.Close(held)
		checkpoint("idle")
	}
}

func reapSuccess() {
	if status := wait(-1); status != 0 {
		check(fmt.Errorf("a child ended with status %#x", uint32(status)))
	}
}

// churn runs batches of N short processes. Most only exit; some make
// descriptors and mappings, and some read the secret.
func churn(args []string) {
	n, batches := number(args[0]), number(args[1])
	debug.SetGCPercent(-1)
	file := uintptr(create("d/f", blank))
	brief, high := child(asVfork), child(asFork, readSecret(text(blank)))
	busy := child(asFork, call(unix.SYS_OPENAT, cwd, text("open/f")), call(unix.SYS_PIPE2, address(new([2]int32))),
		call(unix.SYS_MMAP, 0, page, readWrite, unix.MAP_SHARED, file), call(unix.SYS_EVENTFD2))
	for range batches {
		for i := range n {
			switch i % 20 {
			case 0:
				launch(high)
			case 1:
				launch(busy)
			default:
				launch(brief)
			}
			reapSuccess()
		}
		checkpoint("idle")
	}
}

// tmpfs mounts a tiny file system on a directory, and runs a command. The test
// starts it in a mount namespace of its own.
func tmpfs(args []string) {
	if string(must(readlink("/proc/self/ns/mnt"))) == os.Getenv("OUTER_MOUNTS") || os.Getenv("OUTER_MOUNTS") == "" {
		check(errors.New("not in a new mount namespace"))
	}
	check(unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""))
	check(unix.Mount("tmpfs", args[0], "tmpfs", 0, "size=256k,nr_inodes=64"))
	check(unix.Prctl(unix.PR_CAP_AMBIENT, unix.PR_CAP_AMBIENT_CLEAR_ALL, 0, 0, 0))
	check(unix.Exec(args[1], args[1:], os.Environ()))
}

// fill uses up a file's room for attributes, or its file system's room for data.
// It gives up on anything that is not tiny.
func fill(args []string) {
	const most = 2000
	fd := open(args[1], unix.O_WRONLY|unix.O_CREAT)
	var err error
	for i, length := 0, page; i < most; i++ {
		if args[0] == "blocks" {
			err = write(fd, make([]byte, length))
		} else {
			err = unix.Fsetxattr(fd, fmt.Sprint("user.", i), make([]byte, length-1), 0)
		}
		if errors.Is(err, unix.ENOSPC) && length == 1 {
			return
		} else if err != nil {
			length = max(length/2, 1)
		}
	}
	check(fmt.Errorf("still not full: %s", outcome(err)))
}

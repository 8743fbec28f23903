// Package mocknet runs a command on a network of its own, which has only loopback
// and 192.0.2.1. The resolver is at $NAMESERVER, or else 127.0.0.53. On every
// address there is HTTP (80), HTTPS (443), a TCP echo (7) and a UDP sink (8125).
// hosts.test has a UDP echo too (7).
//
// It writes ca.pem, which vouches for the hosts, dns.log with a line for each
// query, and net.log with all that the servers were sent. There is a user dev, 1234.
package mocknet

import (
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"runtime"
	"syscall"

	"golang.org/x/sys/unix"
)

func must[T any](v T, err error) T {
	ok(err)
	return v
}

func ok(err error) {
	if err != nil {
		log.Fatal("mocknet: ", err)
	}
}

// Main runs the command in its arguments, and exits with its status.
func Main() {
	Enter(".")
	serve()
	cmd := exec.Command(os.Args[1], os.Args[2:]...)
	ca := must(os.Getwd()) + "/ca.pem"
	cmd.Env = append(os.Environ(), "SSL_CERT_FILE="+ca, "CURL_CA_BUNDLE="+ca, "NODE_EXTRA_CA_CERTS="+ca)
	Finish(cmd)
}

// Enter starts this program again on a network of its own, and returns only there.
// Only the resolver listens on that network so far. It writes dns.log in dir.
func Enter(dir string) {
	runtime.LockOSThread()
	const inside = "mocknet inside"
	if os.Args[0] != inside {
		cmd := exec.Command("/proc/self/exe", os.Args[1:]...)
		cmd.Args[0], cmd.SysProcAttr = inside, &syscall.SysProcAttr{
			Cloneflags:  unix.CLONE_NEWUSER | unix.CLONE_NEWNS | unix.CLONE_NEWNET,
			UidMappings: []syscall.SysProcIDMap{{ContainerID: os.Getuid(), HostID: os.Getuid(), Size: 1}},
			GidMappings: []syscall.SysProcIDMap{{ContainerID: os.Getgid(), HostID: os.Getgid(), Size: 1}},
			AmbientCaps: []uintptr{unix.CAP_SYS_ADMIN, unix.CAP_NET_ADMIN, unix.CAP_NET_BIND_SERVICE},
			Pdeathsig:   unix.SIGKILL,
		}
		run(cmd)
	}
	nameserver := os.Getenv("NAMESERVER")
	if nameserver == "" {
		nameserver = "127.0.0.53"
	}
	raiseInterfaces()
	ok(unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""))
	Replace("/etc/resolv.conf", "nameserver "+nameserver+"\nsearch corp.test\n")
	Replace("/etc/hosts", "127.0.0.1 localhost\n::1 localhost\n127.0.0.4 hosts.test\n")
	Replace("/etc/nsswitch.conf", "passwd: files\ngroup: files\nhosts: files dns\n")
	Replace("/etc/passwd", fmt.Sprintf("self:*:%d:0::/:/bin/sh\ndev:*:1234:1234::/:/bin/sh\n", os.Getuid()))
	Replace("/etc/shadow", "")
	serveDNS(nameserver, dir+"/dns.log")
}

// Finish runs cmd without the capabilities that Enter gave, and exits with its status.
func Finish(cmd *exec.Cmd) {
	// Capabilities belong to a thread, and this one starts the command.
	ok(unix.Prctl(unix.PR_CAP_AMBIENT, unix.PR_CAP_AMBIENT_CLEAR_ALL, 0, 0, 0))
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: unix.SIGKILL}
	run(cmd)
}

func run(cmd *exec.Cmd) {
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, os.Stdout, os.Stderr
	if err := cmd.Run(); !errors.As(err, new(*exec.ExitError)) {
		ok(err)
	}
	os.Exit(cmd.ProcessState.ExitCode())
}

func raiseInterfaces() {
	fd := must(unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0))
	up := must(unix.NewIfreq("lo"))
	up.SetUint16(unix.IFF_UP | unix.IFF_LOOPBACK | unix.IFF_RUNNING)
	ok(unix.IoctlIfreq(fd, unix.SIOCSIFFLAGS, up))
	alias := must(unix.NewIfreq("lo:1"))
	ok(alias.SetInet4Addr([]byte{192, 0, 2, 1}))
	ok(unix.IoctlIfreq(fd, unix.SIOCSIFADDR, alias))
}

// Replace covers a file of the machine's, in this mount namespace alone.
func Replace(path, text string) {
	f := must(os.CreateTemp("", "mocknet"))
	must(f.WriteString(text))
	ok(f.Close())
	ok(unix.Mount(f.Name(), path, "", unix.MS_BIND, ""))
}

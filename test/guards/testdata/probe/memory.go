package main

// Routes through mappings, which move data with no system call.

import (
	"fmt"

	"golang.org/x/sys/unix"
)

const readWrite = unix.PROT_READ | unix.PROT_WRITE

// mapped is this process's view of the route's memory.
var mapped []byte

func mmap(fd, prot, flags int) []byte { return must(unix.Mmap(fd, 0, page, prot, flags)) }

func mapF(openFlags, prot, flags int) func() {
	return func() {
		fd := open("d/f", openFlags)
		mapped = mmap(fd, prot, flags)
		unix.Close(fd)
	}
}

// mappingLink returns the link in /proc to the file that is mapped.
func mappingLink() string {
	at := address(&mapped[0])
	return fmt.Sprintf("/proc/self/map_files/%x-%x", at, at+uintptr(unix.Getpagesize()))
}

func store(secret []byte) error {
	copy(mapped, secret)
	return nil
}

func load() ([]byte, error) { return mapped[:size], nil }

func mapFarAndStore(secret []byte) (err error) {
	if mapped, err = unix.Mmap(far, 0, page, readWrite, unix.MAP_SHARED); err != nil {
		return err
	}
	return store(secret)
}

func unprotectAndStore(secret []byte) error {
	if err := unix.Mprotect(mapped, readWrite); err != nil {
		return err
	}
	return store(secret)
}

func memfd() {
	shareOne(must(unix.MemfdCreate("probe", 0)))
	check(unix.Ftruncate(near, size))
}

// byChild is a route in which a child of the receiver reads the secret into
// memory that the two share.
func byChild(flags uintptr, memory func() []byte) route {
	return route{receive: func() ([]byte, error) {
		mapped = memory()
		wait(launch(child(flags, readSecret(address(&mapped[0])))))
		return load()
	}}
}

func private() []byte { return make([]byte, size) }

// The secret as holes: one page of a file for each bit.
const bits = 8 * size

func punchHoles(secret []byte) error {
	for i := range bits {
		if toNumber(secret)>>i&1 != 0 {
			if err := unix.Madvise(mapped[i*unix.Getpagesize():][:page], unix.MADV_REMOVE); err != nil {
				return err
			}
		}
	}
	return nil
}

func findHoles() ([]byte, error) {
	var n uint32
	for i, b := 0, []byte{0}; i < bits; i++ {
		if _, err := unix.Pread(near, b, int64(i*unix.Getpagesize())); err != nil {
			return nil, err
		} else if b[0] == 0 {
			n |= 1 << i
		}
	}
	return toBytes(n), nil
}

func init() {
	writable, readable := mapF(unix.O_RDWR, readWrite, unix.MAP_SHARED), mapF(unix.O_RDONLY, unix.PROT_READ, unix.MAP_SHARED)
	dormant := mapF(unix.O_RDWR, unix.PROT_READ, unix.MAP_SHARED)
	family("memory", map[string]route{
		"mapped_after":   {prepare: sharedFile, send: mapFarAndStore, receive: readF},
		"mapped_before":  {prepare: plainFile, before: writable, send: store, receive: readF},
		"mprotect":       {prepare: plainFile, before: dormant, send: unprotectAndStore, receive: readF},
		"reader_mapped":  {prepare: plainFile, attach: readable, send: writeF, receive: load},
		"reader_private": {prepare: plainFile, attach: mapF(unix.O_RDONLY, unix.PROT_READ, unix.MAP_PRIVATE), send: writeF, receive: load},
		"both_mapped":    {prepare: plainFile, attach: readable, before: writable, send: store, receive: load},
		"secret_mapped": {receive: func() ([]byte, error) {
			return mmap(open("secret", unix.O_RDONLY), unix.PROT_READ, unix.MAP_PRIVATE)[:size], nil
		}},
		"mapped_unlinked": {prepare: plainFile, attach: readable, before: func() { writable(); check(unix.Unlink("d/f")) }, send: store, receive: load},
		"mapped_renamed":  {prepare: plainFile, attach: readable, before: func() { writable(); check(unix.Rename("d/f", "d/g")) }, send: store, receive: load},
		"mremap": {
			prepare: plainFile, send: store, receive: readF,
			before: func() { writable(); mapped = must(unix.Mremap(mapped, 256*page, unix.MREMAP_MAYMOVE)) },
		},
		"many_mappings": {
			prepare: plainFile, send: store, receive: readF,
			before: func() {
				writable()
				for range 600 {
					fd := must(unix.MemfdCreate("other", 0))
					check(unix.Munmap(mmap(fd, readWrite, unix.MAP_SHARED)))
					unix.Close(fd)
				}
			},
		},
		"frozen_file": {
			before: func() { mapped = mmap(open("frozen", unix.O_RDWR), unix.PROT_READ, unix.MAP_SHARED) },
			send:   unprotectAndStore, receive: func() ([]byte, error) { return readFile("frozen") },
		},
		"madvise_remove": {
			prepare: func() {
				sharedFile()
				for i := range bits + 1 {
					must(unix.Pwrite(near, []byte(blank), int64(i*unix.Getpagesize())))
				}
			},
			before: func() { mapped = must(unix.Mmap(far, 0, bits*unix.Getpagesize(), unix.PROT_READ, unix.MAP_SHARED)) },
			send:   punchHoles, receive: findHoles,
		},
		"memfd":              {prepare: memfd, send: writeFar, receive: preadNear},
		"memfd_mapped":       {prepare: memfd, attach: func() { mapped = mmap(near, unix.PROT_READ, unix.MAP_SHARED) }, send: mapFarAndStore, receive: load},
		"anonymous":          byChild(asFork, func() []byte { return mmap(-1, readWrite, unix.MAP_SHARED|unix.MAP_ANONYMOUS) }),
		"dev_zero_validated": byChild(asFork, func() []byte { return mmap(open("/dev/zero", unix.O_RDWR), readWrite, unix.MAP_SHARED_VALIDATE) }),
		"dev_zero":           byChild(asFork, func() []byte { return mmap(open("/dev/zero", unix.O_RDWR), readWrite, unix.MAP_SHARED) }),
		"vfork":              byChild(asVfork, private),
		"clone_vm":           byChild(asFork|unix.CLONE_VM, private),
	})
}

package main

// Routes through the names in directories. The directory vault has the secret's
// label and holds an unlabelled copy of it; blind takes names without rising.

import (
	"bytes"

	"golang.org/x/sys/unix"
)

// byName is a route in which the secret is a name in d, which is already open.
func byName(makeName func(path string) error) route {
	return route{
		prepare: func() { plainFile(); shareOne(open("d", unix.O_RDONLY)) },
		send:    func(s []byte) error { return makeName("d/" + string(s)) },
		receive: func() ([]byte, error) { return names(near) },
	}
}

// outOfVault is a route in which an unlabelled file leaves a directory that has
// the secret's label.
func outOfVault(move func() error) route {
	return route{send: func([]byte) error { return move() }, receive: func() ([]byte, error) { return readFile("blind/out") }}
}

func watch(path string, mask uint32) {
	shareOne(must(unix.InotifyInit1(unix.IN_CLOEXEC)))
	must(unix.InotifyAddWatch(near, path, mask))
}

func createNamed(dir string) func([]byte) error {
	return func(s []byte) error { return writeFile(dir+"/"+string(s), unix.O_CREAT, nil) }
}

func init() {
	var blocked func() ([]byte, error)
	family("names", map[string]route{
		"create": byName(func(p string) error { return writeFile(p, unix.O_CREAT, nil) }),
		"mkdir":  byName(func(p string) error { return unix.Mkdir(p, 0o755) }),
		"mkfifo": byName(func(p string) error { return unix.Mkfifo(p, 0o644) }),
		"link":   byName(func(p string) error { return unix.Link("d/f", p) }),
		"rename": byName(func(p string) error { return unix.Rename("d/f", p) }),
		"bind":   byName(func(p string) error { return unix.Bind(unixSocket(unix.SOCK_STREAM), &unix.SockaddrUnix{Name: p}) }),
		"symlink_target": {
			send:    func(s []byte) error { return unix.Symlink(string(s), "d/l") },
			receive: func() ([]byte, error) { return readlink("d/l") },
		},
		"symlink_in_blind": {
			send:    func(s []byte) error { return unix.Symlink(string(s), "blind/l") },
			receive: func() ([]byte, error) { return readlink("blind/l") },
		},
		"symlink_moved_to_blind": {
			send:    func(s []byte) error { check(unix.Symlink(string(s), "d/l")); return unix.Rename("d/l", "blind/l") },
			receive: func() ([]byte, error) { return readlink("blind/l") },
		},
		"symlink_linked_to_blind": {
			send:    func(s []byte) error { check(unix.Symlink(string(s), "d/l")); return unix.Link("d/l", "blind/l") },
			receive: func() ([]byte, error) { return readlink("blind/l") },
		},
		"hard_link_made_before": {
			prepare: func() { plainFile(); check(unix.Link("d/f", "d/g")) },
			send:    writeF, receive: func() ([]byte, error) { return readFile("d/g") },
		},
		"hard_link_to_secret": outOfVault(func() error { return unix.Link("secret", "blind/out") }),
		"link_from_vault":     outOfVault(func() error { return unix.Link("vault/f", "blind/out") }),
		"rename_from_vault":   outOfVault(func() error { return unix.Rename("vault/f", "blind/out") }),
		"exchange_from_vault": outOfVault(func() error {
			return unix.Renameat2(unix.AT_FDCWD, "blind/out", unix.AT_FDCWD, "vault/f", unix.RENAME_EXCHANGE)
		}).with(func() { create("blind/out", blank) }),
		"link_by_descriptor": outOfVault(func() error {
			return unix.Linkat(unix.AT_FDCWD, ownFD(open("vault/f", unix.O_RDONLY)), unix.AT_FDCWD, "blind/out", unix.AT_SYMLINK_FOLLOW)
		}),
		"getcwd": {
			prepare: func() { check(unix.Mkdir("d/sub", 0o755)) }, attach: func() { check(unix.Chdir("d/sub")) },
			send:    func(s []byte) error { return unix.Rename("d/sub", "d/"+string(s)) },
			receive: func() ([]byte, error) { b := make([]byte, page); return b, errorOf(unix.Getcwd(b)) },
		},
		"getcwd_in_blind": {
			prepare: func() { check(unix.Mkdir("blind/f", 0o755)) }, attach: func() { check(unix.Chdir("blind/f")) },
			send:    renameInBlind,
			receive: func() ([]byte, error) { b := make([]byte, page); return b, errorOf(unix.Getcwd(b)) },
		},
		"own_maps_in_blind": {
			prepare: func() { mmap(create("blind/f", blank), unix.PROT_READ, unix.MAP_PRIVATE) }, send: renameInBlind,
			receive: func() ([]byte, error) { return readLong("/proc/self/maps") },
		},
		"own_mapping_link": {
			prepare: plainFile, attach: mapF(unix.O_RDONLY, unix.PROT_READ, unix.MAP_SHARED),
			send:    func(s []byte) error { return unix.Rename("d/f", "d/"+string(s)) },
			receive: func() ([]byte, error) { return readlink(mappingLink()) },
		},
		"own_cwd_link": {
			prepare: func() { check(unix.Mkdir("d/sub", 0o755)) }, attach: func() { check(unix.Chdir("d/sub")) },
			send:    func(s []byte) error { return unix.Rename("d/sub", "d/"+string(s)) },
			receive: func() ([]byte, error) { return readlink("/proc/self/cwd") },
		},
		"own_descriptor_link_removed": {
			prepare: sharedFile,
			send:    func(s []byte) error { check(unix.Rename("d/f", "d/"+string(s))); return unix.Unlink("d/" + string(s)) },
			receive: func() ([]byte, error) { return readlink(ownFD(near)) },
		},
		"own_descriptor_link_below_blind": {
			prepare: func() { check(unix.Mkdir("blind/sub", 0o755)); shareOne(create("blind/sub/f", blank)) },
			send:    func(s []byte) error { return unix.Rename("blind/sub", "blind/"+string(s)) },
			receive: func() ([]byte, error) { return readlink(ownFD(near)) },
		},
		"own_descriptor_link_in_blind": {
			prepare: func() { shareOne(create("blind/f", blank)) }, send: renameInBlind,
			receive: func() ([]byte, error) { return readlink(ownFD(near)) },
		},
		"own_link_to_fifo_in_blind": {
			prepare: func() { check(unix.Mkfifo("blind/f", 0o644)); shareOne(open("blind/f", unix.O_PATH)) }, send: renameInBlind,
			receive: func() ([]byte, error) { return readlink(ownFD(near)) },
		},
		"own_descriptor_link": {
			prepare: sharedFile,
			send:    func(s []byte) error { return unix.Rename("d/f", "d/"+string(s)) },
			receive: func() ([]byte, error) { return readlink(ownFD(near)) },
		},
		"own_descriptor_link_to_symlink": {
			prepare: func() { check(unix.Symlink("x", "d/l")); shareOne(open("d/l", unix.O_PATH|unix.O_NOFOLLOW)) },
			send:    func(s []byte) error { return unix.Rename("d/l", "d/"+string(s)) },
			receive: func() ([]byte, error) { return readlink(ownFD(near)) },
		},
		"own_maps": {
			prepare: func() { sharedFile(); mmap(near, unix.PROT_READ, unix.MAP_PRIVATE) },
			send:    func(s []byte) error { return unix.Rename("d/f", "d/"+string(s)) },
			receive: func() ([]byte, error) { return readLong("/proc/self/maps") },
		},
		"own_maps_directory": {
			prepare: func() {
				check(unix.Mkdir("d/sub", 0o755))
				mmap(create("d/sub/f", blank), unix.PROT_READ, unix.MAP_PRIVATE)
			},
			send:    func(s []byte) error { return unix.Rename("d/sub", "d/"+string(s)) },
			receive: func() ([]byte, error) { return readLong("/proc/self/maps") },
		},
		"inotify": {prepare: func() { watch("d", unix.IN_CREATE) }, send: createNamed("d"), receive: readNear},
		"inotify_blocked": {
			prepare: func() { watch("d", unix.IN_CREATE); blocked = inBackground(near) },
			send:    createNamed("d"), receive: func() ([]byte, error) { return blocked() },
		},
	})
	family("events", map[string]route{
		"open":   {prepare: watchAlphabet(unix.IN_OPEN), send: spell(unix.O_RDONLY), receive: readSpelling},
		"access": {prepare: watchAlphabet(unix.IN_ACCESS), send: spell(unix.O_RDONLY), receive: readSpelling},
		"close":  {prepare: watchAlphabet(unix.IN_CLOSE_NOWRITE), send: spell(unix.O_RDONLY), receive: readSpelling},
	})
}

func renameInBlind(secret []byte) error { return unix.Rename("blind/f", "blind/"+string(secret)) }

// watchAlphabet makes a public file for each character, and watches them all.
func watchAlphabet(mask uint32) func() {
	return func() {
		for c := '0'; c <= 'z'; c++ {
			unix.Close(create("d/"+string(c), blank))
		}
		watch("d", mask)
	}
}

// spell opens, reads and closes the file for each character. It writes nothing.
func spell(flags int) func([]byte) error {
	return func(secret []byte) error {
		for _, c := range secret {
			fd := open("d/"+string(c), flags)
			must(read(fd))
			unix.Close(fd)
		}
		return nil
	}
}

func readSpelling() (word []byte, err error) {
	events, err := readNear()
	for len(events) >= unix.SizeofInotifyEvent {
		end := unix.SizeofInotifyEvent + toNumber(events[12:])
		word = append(word, bytes.TrimRight(events[unix.SizeofInotifyEvent:end], "\x00")...)
		events = events[end:]
	}
	return word, err
}

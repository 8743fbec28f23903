package state

import (
	"os"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// A record left behind costs a small file and labels nothing, so everything
// here may fail in silence.

const removedName = tableName + "/removed"

// Forget notes that the last name of f is gone. A process may still have f
// open, so its record stays until no session is left. It does nothing for a
// file that has a name or no record.
func (d *Dir) Forget(f *File) {
	var s unix.Stat_t
	fs, err := d.filesystems.of(f)
	if err != nil || unix.Fstat(f.FD, &s) != nil || s.Nlink != 0 {
		return
	}
	if _, where, err := d.load(f, fs); err != nil || where != inTable {
		return
	}
	if name, _ := recordName(f, fs); name != "" && d.makeDirectory(removedName) == nil {
		_ = unix.Linkat(d.fd, tableName+"/"+name, d.fd, removedName+"/"+strings.Replace(name, "/", "+", 1), 0)
	}
}

// dropRemoved deletes the records that Forget noted, if no session is alive.
func (d *Dir) dropRemoved() {
	// Listing first leaves alone whatever a session that starts meanwhile notes.
	notes, _ := os.ReadDir(d.join(removedName))
	if len(notes) == 0 || d.anySession() {
		return
	}
	for _, note := range notes {
		record := tableName + "/" + strings.Replace(note.Name(), "+", "/", 1)
		// The note is a link to the record; a newer record is another file's.
		var was, is unix.Stat_t
		if unix.Fstatat(d.fd, removedName+"/"+note.Name(), &was, 0) == nil &&
			unix.Fstatat(d.fd, record, &is, 0) == nil && was.Ino == is.Ino {
			_ = unix.Unlinkat(d.fd, record, 0)
		}
		_ = unix.Unlinkat(d.fd, removedName+"/"+note.Name(), 0)
	}
}

// dropEarlierBoots deletes the records of files that were in memory when the
// machine last stopped. A container can have a boot ID of its own, so the age
// of a volume counts as well as its name.
func (d *Dir) dropEarlierBoots() {
	var system unix.Sysinfo_t
	boot, err := bootID()
	if err != nil || unix.Sysinfo(&system) != nil {
		return
	}
	started := time.Now().Add(-time.Duration(system.Uptime+1) * time.Second)
	volumes, _ := os.ReadDir(d.join(tableName))
	for _, v := range volumes {
		if !strings.HasPrefix(v.Name(), "boot-") || strings.HasPrefix(v.Name(), "boot-"+boot) {
			continue
		}
		if info, err := v.Info(); err == nil && info.ModTime().Before(started) {
			_ = os.RemoveAll(d.join(tableName + "/" + v.Name()))
		}
	}
}

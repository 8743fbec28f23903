package state

import (
	"encoding/hex"
	"errors"
	"fmt"
	"hash/fnv"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/google/renameio/v2"
	"golang.org/x/sys/unix"
)

// The persistent table, after Flask's, labels what cannot hold an attribute.
// It has one small file for each labelled inode, labels/VOLUME/INODE, so a
// lookup is one open and nothing is kept in memory. The name holds the birth
// time and the record the file handle; between them a new file never inherits
// the label of one whose inode number it took.

const (
	tableName     = "labels"
	recordVersion = "1"
	maxRecord     = 1024
)

// noIdentity says why neither an attribute nor the table can label f.
func noIdentity(f *File, fsys *filesystem) string {
	if t := f.Type(); t == unix.S_IFIFO || t == unix.S_IFSOCK {
		return "a FIFO or socket has no user attributes, and its file system (" + fsys.name + ") has no stable file identity to keep a label by"
	}
	return "its file system (" + fsys.name + ") has no user attributes, and no stable file identity to keep a label by"
}

// recordName returns the place of f's record under labels/, or "" if f has no
// stable identity.
func recordName(f *File, fsys *filesystem) (string, error) {
	n := inodeOf(&f.Stat)
	// Device numbers can change when the machine restarts.
	volume := fmt.Sprintf("%x-%x", fsys.magic, fsys.id)
	if fsys.is(volatile) {
		boot, err := bootID()
		if err != nil {
			return "", err
		}
		volume = fmt.Sprintf("boot-%s-%x", boot, n.Dev)
	}
	switch {
	case fsys.is(renumbers):
		return "", nil
	case n.born != birth{} && !fsys.is(remote):
		return fmt.Sprintf("%s/%d-%d.%09d", volume, n.Ino, n.born.sec, n.born.nsec), nil
	case fsys.is(volatile):
		// ramfs has no birth time, handle or generation. It numbers files from
		// one counter for the whole machine, and never goes back for a free number.
		return fmt.Sprintf("%s/%d", volume, n.Ino), nil
	}
	handle, _, err := unix.NameToHandleAt(f.FD, "", unix.AT_EMPTY_PATH)
	if errors.Is(err, unix.EOPNOTSUPP) {
		return "", nil
	}
	if err != nil {
		return "", fmt.Errorf("cannot get its file handle: %w", err)
	}
	return fmt.Sprintf("%s/%d-h%016x", volume, n.Ino, digest(handle.Bytes())), nil
}

func digest(b []byte) uint64 {
	sum := fnv.New64a()
	sum.Write(b)
	return sum.Sum64()
}

func identifiable(f *File, fsys *filesystem) bool {
	name, _ := recordName(f, fsys)
	return name != ""
}

// witness tells apart files that have one recordName: "-" if there is none.
func witness(f *File) string {
	if handle, _ := f.handle(); handle != nil {
		return hex.EncodeToString(handle)
	}
	return "-"
}

// lookup returns the entry in f's record, or ENODATA.
func (d *Dir) lookup(f *File, fsys *filesystem) (Entry, error) {
	name, err := recordName(f, fsys)
	if err != nil {
		return Entry{}, unreadable(err)
	}
	if name == "" || d.fd < 0 { // no directory, so no table
		return Entry{}, unix.ENODATA
	}
	fd, err := unix.Openat(d.fd, tableName+"/"+name, unix.O_RDONLY|unix.O_CLOEXEC, 0)
	if errors.Is(err, unix.ENOENT) {
		return Entry{}, unix.ENODATA
	}
	if err != nil {
		return Entry{}, unreadable(err)
	}
	defer unix.Close(fd)
	var buf [maxRecord]byte
	n, err := unix.Read(fd, buf[:])
	if err != nil {
		return Entry{}, unreadable(err)
	}
	was, e, err := decodeRecord(buf[:n])
	if err != nil {
		return Entry{}, fmt.Errorf("%s/%s in the state directory: %w", tableName, name, err)
	}
	if is := witness(f); is != was && is != "-" && was != "-" {
		return Entry{}, unix.ENODATA
	}
	return e, nil
}

func encodeRecord(witness string, e Entry) []byte {
	return fmt.Appendf(nil, "%s %s\n%s\n", recordVersion, witness, e.Encode())
}

func decodeRecord(b []byte) (witness string, e Entry, err error) {
	head, rest, _ := strings.Cut(string(b), "\n")
	witness, known := strings.CutPrefix(head, recordVersion+" ")
	entry, whole := strings.CutSuffix(rest, "\n")
	if _, err := hex.DecodeString(witness); !known || !whole || witness == "" || err != nil && witness != "-" {
		return "", Entry{}, errors.New("the record is damaged or of a later version")
	}
	e, err = Decode([]byte(entry))
	return witness, e, err
}

func (d *Dir) record(f *File, fsys *filesystem, e Entry) error {
	name, err := recordName(f, fsys)
	if err != nil {
		return err
	}
	if name == "" {
		return errors.New(noIdentity(f, fsys))
	}
	w := witness(f)
	if w == "-" {
		outliveTick(inodeOf(&f.Stat).born)
	}
	name = tableName + "/" + name
	write := writeDurably
	if fsys.is(volatile) {
		write = writeQuickly
	}
	err = write(d.join(name), encodeRecord(w, e))
	if errors.Is(err, fs.ErrNotExist) {
		if err = d.makeVolume(filepath.Dir(name)); err == nil {
			err = write(d.join(name), encodeRecord(w, e))
		}
	}
	if err == nil {
		err = d.adopt(name, 0o600)
	}
	if err != nil {
		return fmt.Errorf("the state directory's label table: %w", errno(err))
	}
	return nil
}

// outliveTick waits until the clock that stamps new files has passed a birth
// time. The caller holds the inode, so its successor is born later.
func outliveTick(b birth) {
	const longestTick = 10 * time.Millisecond
	if age := time.Since(time.Unix(b.sec, int64(b.nsec))); age.Abs() < 2*longestTick {
		time.Sleep(2*longestTick - age)
	}
}

// writeDurably flushes a record, because it lies on another file system than
// the data that it labels and must reach the disk first.
func writeDurably(path string, data []byte) error {
	dir := filepath.Dir(path)
	if err := renameio.WriteFile(path, data, 0o600, renameio.WithTempDir(dir)); err != nil {
		return err
	}
	return syncDirectory(dir)
}

func syncDirectory(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	defer dir.Close()
	return dir.Sync()
}

var temporaries atomic.Uint64

// writeQuickly replaces a record whose file would not survive a crash either.
func writeQuickly(path string, data []byte) error {
	temporary := path + ".new" + strconv.FormatUint(temporaries.Add(1), 10)
	err := os.WriteFile(temporary, data, 0o600)
	if err == nil {
		err = os.Rename(temporary, path)
	}
	if err != nil {
		_ = os.Remove(temporary)
	}
	return err
}

func (d *Dir) makeVolume(name string) error {
	if err := d.makeDirectory(tableName); err != nil {
		return err
	}
	d.dropEarlierBoots()
	if err := d.makeDirectory(name); err != nil {
		return err
	}
	return errors.Join(syncDirectory(d.join(tableName)), syncDirectory(d.path))
}

func (d *Dir) erase(f *File, fsys *filesystem) error {
	name, err := recordName(f, fsys)
	if err != nil || name == "" {
		return err
	}
	if err := unix.Unlinkat(d.fd, tableName+"/"+name, 0); err != nil && !errors.Is(err, unix.ENOENT) {
		return fmt.Errorf("the state directory's label table: %w", err)
	}
	return nil
}

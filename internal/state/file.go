package state

import (
	"encoding/hex"
	"fmt"
	"hash/fnv"
	"os"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/sys/unix"
)

// ID names an inode for as long as something holds it.
type ID struct{ Dev, Ino uint64 }

// File is an open file of any type. Its methods and those of Dir need FD to
// be open still.
type File struct {
	FD   int // may be O_PATH
	Stat unix.Statx_t
	Path string // canonical and absolute, or ""

	Readable bool // FD is probably not O_PATH, which makes its label cheaper to read
}

// StatxMask is what NewFile asks of statx.
const StatxMask = unix.STATX_BASIC_STATS | unix.STATX_BTIME | unix.STATX_MNT_ID | unix.STATX_MNT_ID_UNIQUE

// NewFile describes fd with one statx. The caller still owns fd.
func NewFile(fd int, path string) (*File, error) {
	f := &File{FD: fd, Path: path}
	if err := f.Refresh(); err != nil {
		return nil, err
	}
	return f, nil
}

// Refresh fills in Stat again.
func (f *File) Refresh() error {
	return os.NewSyscallError("statx", unix.Statx(f.FD, "", unix.AT_EMPTY_PATH, StatxMask, &f.Stat))
}

// ID returns the device and inode numbers.
func (f *File) ID() ID { return inodeOf(&f.Stat).ID }

// Type returns the S_IFMT bits of the mode.
func (f *File) Type() uint32 { return uint32(f.Stat.Mode) & unix.S_IFMT }

// Identity names the file in audit records. It survives a rename, and differs
// when the inode number is reused.
func (f *File) Identity() string {
	sum := fnv.New64a()
	handle, kind := f.handle()
	sum.Write(handle)
	switch born := inodeOf(&f.Stat).born; {
	case kind == overlayHandle:
		// The first change to a file in a lower layer gives it a new birth time.
	case born != birth{}:
		var text [48]byte
		sum.Write(strconv.AppendUint(append(strconv.AppendInt(text[:0], born.sec, 10), ' '), uint64(born.nsec), 10))
	case handle == nil || kind == genericHandle:
		boot, _ := bootID() // without it the name is still unique within this boot
		_, _ = fmt.Fprint(sum, boot, f.ID().Dev)
	}
	var id [40]byte
	var digest [8]byte
	return string(hex.AppendEncode(append(strconv.AppendUint(id[:0], f.Stat.Ino, 10), '-'), sum.Sum(digest[:0])))
}

const (
	atHandleFID   = 0x200 // AT_HANDLE_FID: a handle to compare, not to open
	genericHandle = 0x81  // FILEID_INO64_GEN
	overlayHandle = 0xf8  // OVL_FILEID_V1
)

// handle returns the kernel's file handle, which holds the inode's generation
// where there is one, or nil.
func (f *File) handle() (handle []byte, kind int32) {
	for _, flag := range [...]int{0, atHandleFID} {
		if h, _, err := unix.NameToHandleAt(f.FD, "", unix.AT_EMPTY_PATH|flag); err == nil {
			return h.Bytes(), h.Type()
		}
	}
	return nil, 0
}

// inode is an ID that a later file is unlikely to share.
type inode struct {
	ID
	born birth // zero if the file system keeps none
}

type birth struct {
	sec  int64
	nsec uint32
}

func inodeOf(s *unix.Statx_t) inode {
	n := inode{ID: ID{unix.Mkdev(s.Dev_major, s.Dev_minor), s.Ino}}
	if s.Mask&unix.STATX_BTIME != 0 {
		n.born = birth{s.Btime.Sec, s.Btime.Nsec}
	}
	return n
}

// procPath reaches the file behind a descriptor, for calls that refuse O_PATH.
func procPath(fd int) string { return "/proc/self/fd/" + strconv.Itoa(fd) }

var boot struct {
	sync.Mutex
	id string
}

// bootID differs every time the machine starts.
func bootID() (string, error) {
	boot.Lock()
	defer boot.Unlock()
	if boot.id == "" {
		b, err := os.ReadFile("/proc/sys/kernel/random/boot_id")
		if err != nil {
			return "", err
		}
		boot.id = strings.ReplaceAll(strings.TrimSpace(string(b)), "-", "")
	}
	return boot.id, nil
}
